"""Dividing the sheets that we make into as few printer jobs as will give the right pile."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby

from ippcaps import Device
from ippcaps.keywords import MEDIA
from ippcodec import Attributes, Range
from printrender.errors import UNPRINTABLE, DocumentError
from printrender.layout import sheets
from printrender.layout.passthrough import copies_by_printer
from printrender.layout.sheets import Document, Sheet
from printrender.model import Limits

_COPY_ALLOWANCE = 10  # Copies that we make may come to this many times the limit on a document's pages.


@dataclass
class Batch:
    """The sheets of one printer job."""

    sheets: list[Sheet]
    as_pdf: bool
    further: Attributes = field(default_factory=Attributes)  # Beyond the first sheet's attributes.
    warnings: list[str] = field(default_factory=list)

    @property
    def attributes(self) -> Attributes:
        return Attributes([*self.sheets[0].setup.attributes, *self.further])

    def absorb(self, other: "Batch") -> bool:
        """Take on the sheets of the batch that follows, if the printer would treat them no differently."""
        if len(self.further) or self.sheets[0].setup.finishes_sets:
            return False
        if (self.as_pdf, self.attributes) != (other.as_pdf, other.attributes):
            return False
        self.sheets += other.sheets
        return True


def batches(
    documents: Sequence[Document],
    device: Device,
    limits: Limits,
    *,
    as_pdf: bool,
    copies: int = 1,
    collated: bool = True,
    run_on: bool = False,
) -> list[Batch]:
    """For documents that are copied together."""
    first = sheets.one_copy(documents, 1, copies, run_on=run_on)
    alike = not any(document.copies_differ for document in documents)
    # Printers ignore copies of raster, or square them (OpenPrinting/cups 499 and 731).
    asking = (
        copies_by_printer(device, copies, collated=collated, one_sheet=len(first) == 1) if as_pdf else None
    )
    if alike and asking is not None:
        found = _divided(first, device, as_pdf=True, keep_whole=copies > 1)
        if len(found) == 1 or not collated or copies == 1:
            for batch in found:
                batch.further = Attributes([*batch.further, *asking])
            return found

    most = limits.max_pages * _COPY_ALLOWANCE
    if copies * sum(len(sheet.sides) for sheet in first) > most:
        raise DocumentError(
            UNPRINTABLE,
            f"The copies come to more than {most} pages ({_COPY_ALLOWANCE} times PRINTSVC_MAX_PAGES). "
            "Print fewer at a time.",
        )
    sets = [
        first if alike else sheets.one_copy(documents, n + 1, copies, run_on=run_on) for n in range(copies)
    ]
    if collated:
        pile = [sheet for one_set in sets for sheet in one_set]
    else:
        pile = [s[index] for index in range(max(map(len, sets))) for s in sets if index < len(s)]
    found = _divided(pile, device, as_pdf=as_pdf, keep_whole=copies > 1)
    if copies > 1 and len(found) == 1 and first[0].setup.finishes_sets:
        if alike and collated and device.lists("job-pages-per-set", True):  # PWG 5100.1
            found[0].further.put("job-pages-per-set", len(list(sheets.sides(first, pad_last=True))))
        else:
            found[0].warnings.append(
                "The printer cannot tell the copies apart, and finishes them as one set."
            )
    return found


def _divided(pile: list[Sheet], device: Device, *, as_pdf: bool, keep_whole: bool) -> list[Batch]:
    """A printer job for each run of like sheets. That works everywhere, so overrides come second."""
    runs = [list(run) for _, run in groupby(pile, key=lambda sheet: sheet.setup.attributes)]
    finished = pile[0].setup.finishes_sets
    if len(runs) > 1 and (keep_whole or finished) and (overrides := _overrides(runs, device)):
        return [Batch(pile, as_pdf, Attributes.of({"overrides": overrides}))]
    found = [Batch(run, as_pdf) for run in runs]
    if len(runs) > 1 and finished:
        found[0].warnings.append(
            "The printer cannot change media within a set, so each run is finished apart."
        )
    return found


def _overrides(runs: list[list[Sheet]], device: Device) -> list[Attributes] | None:
    usual, listed = runs[0][0].setup.attributes, device.words("overrides-supported")
    overrides, done = [], 0
    for run in runs:
        own, count = run[0].setup.attributes, len(list(sheets.sides(run, pad_last=True)))
        changed = [option for option in own if option != usual.get(option.name)]
        if "pages" not in listed or any(o.name not in listed or o.name not in MEDIA for o in changed):
            return None
        if changed:
            overrides.append(Attributes([*Attributes.of({"pages": Range(done + 1, done + count)}), *changed]))
        done += count
    return overrides

"""Dividing the sheets that we make into as few printer jobs as will give the right pile."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

from ippcaps import Device
from ippcaps.keywords import MEDIA, UNCOLLATED
from ippcaps.repair import one
from ippcodec import Attribute, Attributes, Range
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
    copying: Attributes = field(default_factory=Attributes)  # What asks the printer for copies of it.
    set_sheets: int = 0  # In each set that is to be finished, where it has several.
    warnings: list[str] = field(default_factory=list)
    resolution: tuple[int, int] | None = None  # Of raster that had to be made smaller.

    @property
    def copies(self) -> int:
        return one(self.copying, "copies", int) or 1

    @property
    def collated(self) -> bool:
        return not {UNCOLLATED, "uncollated"} & {option.first for option in self.copying}

    @property
    def attributes(self) -> Attributes:
        first = self.sheets[0].setup
        attributes = Attributes([*first.attributes, *self.copying])
        if overrides := _overrides(_runs(self.sheets)):
            attributes.put("overrides", *overrides)
        if self.set_sheets:  # PWG 5100.1
            attributes.put("job-pages-per-set", _count(self.sheets[: self.set_sheets]))
        return attributes

    def absorb(self, other: "Batch") -> bool:
        """Take on the sheets of the batch that follows, if the printer would treat them no differently."""
        first = self.sheets[0].setup
        if self.copies > 1 or first.finishes_sets or self.as_pdf != other.as_pdf:
            return False
        if not first.attributes == other.attributes == self.attributes:
            return False
        self.sheets = self.sheets + other.sheets
        return True

    def in_reverse(self, *, turning: bool = True) -> "Batch":
        """A single page has no order, and is spared a blank side before it."""
        turning = turning and (len(self.sheets) > 1 or len(self.sheets[0].sides) > 1)
        return replace(self, sheets=[sheets.turned_over(s) if turning else s for s in reversed(self.sheets)])

    def in_pieces(self, count: int) -> list["Batch"]:
        """Of so many sheets each."""
        return [replace(self, sheets=self.sheets[n : n + count]) for n in range(0, len(self.sheets), count)]

    def copies_apart(self) -> list["Batch"]:
        """One for each whole copy. There are none where it is not made of such."""
        if self.set_sheets:
            return replace(self, set_sheets=0).in_pieces(self.set_sheets)
        whole = self.copies > 1 and self.collated
        return [replace(self, copying=Attributes())] * self.copies if whole else []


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
        found = divided(first, device, as_pdf=True, keep_whole=copies > 1)
        if len(found) == 1 or not collated or copies == 1:
            return [replace(batch, copying=asking) for batch in found]

    sets = each_copy(documents, limits, copies, run_on=run_on)
    if copies > 1 and first[0].setup.finishes_sets:
        found = divided([sheet for each in sets for sheet in each], device, as_pdf=as_pdf)
        if alike and len(found) == 1 and device.lists("job-pages-per-set", True):
            return [replace(found[0], set_sheets=len(first))]
        return [batch for each in sets for batch in divided(each, device, as_pdf=as_pdf)]
    if collated:
        pile = [sheet for one_set in sets for sheet in one_set]
    else:
        pile = [s[index] for index in range(max(map(len, sets))) for s in sets if index < len(s)]
    return divided(pile, device, as_pdf=as_pdf, keep_whole=copies > 1)


def each_copy(
    documents: Sequence[Document], limits: Limits, copies: int, *, run_on: bool = False
) -> list[list[Sheet]]:
    """The sheets of copies that we make ourselves."""
    first, most = sheets.one_copy(documents, 1, copies, run_on=run_on), limits.max_pages * _COPY_ALLOWANCE
    if copies * sum(len(sheet.sides) for sheet in first) > most:
        raise DocumentError(
            UNPRINTABLE,
            f"The copies come to more than {most} pages ({_COPY_ALLOWANCE} times PRINTSVC_MAX_PAGES). "
            "Print fewer at a time.",
        )
    if not any(document.copies_differ for document in documents):
        return [first] * copies
    return [sheets.one_copy(documents, n + 1, copies, run_on=run_on) for n in range(copies)]


def divided(pile: list[Sheet], device: Device, *, as_pdf: bool, keep_whole: bool = False) -> list[Batch]:
    """A printer job for each run of like sheets. That works everywhere, so overrides come second."""
    runs, finished = _runs(pile), pile[0].setup.finishes_sets
    if len(runs) > 1 and (keep_whole or finished) and _can_override(runs, device):
        return [Batch(pile, as_pdf)]
    found = [Batch(run, as_pdf) for run in runs]
    if len(runs) > 1 and finished:
        found[0].warnings.append(
            "The printer cannot change media within a set, so each run is finished apart."
        )
    return found


def _runs(pile: list[Sheet]) -> list[list[Sheet]]:
    return [list(run) for _, run in groupby(pile, key=lambda sheet: sheet.setup.attributes)]


def _count(run: list[Sheet]) -> int:
    """Its sides, with blank backs."""
    return sum(1 + sheet.setup.duplex for sheet in run)


def _changes(run: list[Sheet], usual: list[Sheet]) -> list[Attribute]:
    return [
        option for option in run[0].setup.attributes if option != usual[0].setup.attributes.get(option.name)
    ]


def _can_override(runs: list[list[Sheet]], device: Device) -> bool:
    """Whichever run comes to be sent first."""
    pairs = [pair for run in runs for pair in ((run, runs[0]), (runs[0], run))]
    names = {option.name for pair in pairs for option in _changes(*pair)}
    return names <= set(MEDIA) and {"pages", *names} <= device.overridable


def _overrides(runs: list[list[Sheet]]) -> list[Attributes]:
    overrides, done = [], 0
    for run in runs:
        if changed := _changes(run, runs[0]):
            pages = Attributes.of({"pages": Range(done + 1, done + _count(run))})
            overrides.append(Attributes([*pages, *changed]))
        done += _count(run)
    return overrides

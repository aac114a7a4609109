"""A job's price at each printer of its queue, from the renderer's own plan."""

import json
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import NamedTuple, TypeVar

from ippcaps import Device
from ippcaps.formats import FORMATS, essence
from ippcodec import Attributes, to_typed_json
from jobs import catalog
from jobs.catalog import QueueView
from jobs.charging import billing, ledger, quotes, rules
from jobs.charging.quotes import Quote, Quotes
from jobs.errors import Busy, LimitReached
from jobs.intake import documents, page_order, rehearsal
from jobs.models import Document, Job
from printrender.tally import tally

T = TypeVar("T")

_TRIES = 5
_ALIKE = ("printer-make-and-model", "media-default", "media-ready")


class Estimate(NamedTuple):
    quote: Quote  # At the dearest printer, which is what a job reserves.
    lowest: Decimal  # The price at the cheapest.
    balance: Decimal | None  # None with no limit.
    refusal: LimitReached | None  # What submitting it would meet.

    @property
    def price(self) -> Decimal:
        return self.quote.price


def estimate(
    user_id: int | None, view: QueueView, options: Attributes, kept: Sequence[Document], door: str
) -> Estimate | None:
    """For options from `submission.validate`. None where the queue is free."""
    if not (offered := quotes_for(user_id, view, options, kept, door)):
        return None
    quote, funds, refusal = quotes.at(offered, None), ledger.funds(user_id), None
    try:
        billing.require_covered(quote, funds)
    except LimitReached as error:
        refusal = error
    return Estimate(quote, min(each.price for each in offered.values()), funds.balance, refusal)


def quotes_for(
    user_id: int | None, view: QueueView, options: Attributes, kept: Sequence[Document], door: str
) -> Quotes:
    """Empty where the queue is free. Too slow for a transaction, which has a `Pricer`."""
    _require_readable(user_id, view, kept)
    return _quotes(view, _noted(view, options, kept, door), kept) if view.setup.prices else {}


def _require_readable(user_id: int | None, view: QueueView, kept: Sequence[Document]) -> None:
    for document in kept if view.setup.rules else ():
        if (format := essence(documents.source(document).format)) not in FORMATS:
            rules.require_moot(user_id, view, format)


class _NotCounted(Exception):
    def __init__(self, count: Callable[[], None]) -> None:
        self.count = count


class Pricer:
    """Gives quotes inside a transaction, by having it undone and run again once the pages are counted."""

    def __init__(self) -> None:
        self._known: dict[str, Quotes] = {}

    def quotes(
        self, user_id: int | None, view: QueueView, options: Attributes, kept: Sequence[Document], door: str
    ) -> Quotes:
        _require_readable(user_id, view, kept)
        if not view.setup.prices or not kept:
            return {}
        options = _noted(view, options, kept, door)
        key = json.dumps([view.queue.revision, to_typed_json(options), [each.file for each in kept]])
        if key not in self._known:
            raise _NotCounted(lambda: self._known.update({key: _quotes(view, options, kept)}))
        return self._known[key]

    def reserve(
        self,
        job: Job,
        view: QueueView,
        options: Attributes,
        kept: Sequence[Document],
        *,
        pinned: bool = False,
    ) -> None:
        """For a locked job, as it is about to be."""
        offered = self.quotes(job.owner_id, view, options, kept, job.door)
        billing.reserve(job, offered, job.printer_id if pinned else None)


def run(transaction: Callable[[Pricer], T]) -> T:
    pricer = Pricer()
    for _ in range(_TRIES):
        try:
            return transaction(pricer)
        except _NotCounted as needed:
            count = needed.count
        count()
    raise Busy("The job or its queue keeps changing. Try again.")


def _noted(view: QueueView, options: Attributes, kept: Sequence[Document], door: str) -> Attributes:
    draft = Job(door=door)
    draft.just_accepted = options
    return page_order.noted(draft, kept, view.offer)


def _quotes(view: QueueView, options: Attributes, kept: Sequence[Document]) -> Quotes:
    found, tallies = {}, {}
    for printer in view.printers:
        if (kind := _what_counts(Device(catalog.device(printer)))) not in tallies:
            with rehearsal.pile(rehearsal.Draft(view, options, kept, printer_id=printer.id)) as (pile, _):
                tallies[kind] = tally(pile, rehearsal.limits())
        prices = view.setup.prices.get(printer.id)
        found[printer.id] = Quote(*tallies[kind], *((prices.monochrome, prices.color) if prices else ()))
    return found


def _what_counts(device: Device) -> object:
    """Printers that agree in these make the same sides of a job. A pool may have dozens."""
    stated = [device.attributes.all(name) for name in _ALIKE]
    colour = device.has_colour, device.colour_modes, device.colour_mode(Attributes())
    return repr((colour, device.formats, stated))

"""Get-Printer-Attributes and CUPS's lists of queues.

Clients poll these all day, so a reply is kept encoded, in the queue's memo, which the catalog drops on
any change. Only the state, the number of jobs and the time are added for each request.
"""

from datetime import UTC, datetime
from functools import lru_cache
from typing import Any, NamedTuple

from ippcodec import Attributes, GroupTag, attribute, encode_attribute
from ippgateway.inbound import clock, printer_description, uploads
from ippgateway.inbound.call import Call, Reply
from jobs import catalog
from jobs.catalog import QueueView, Workload

_TEMPLATE, _DESCRIPTION = "job-template", "printer-description"
_ONLY_BY_NAME = "media-col-database"  # It is large (PWG 5100.7).
_STATE = ("printer-state", "printer-state-reasons", "queued-job-count")
_TIME = ("printer-up-time", "printer-current-time")
_REPLIES_KEPT = 16  # For each queue.
_LONGEST_KEPT_REQUEST = 256


class _Selection(NamedTuple):
    fixed: bytes
    state: tuple[str, ...]
    time: tuple[str, ...]


def get_printer_attributes(call: Call) -> Reply:
    uploads.declared_format(call)
    return Reply([(GroupTag.PRINTER, _describe(call, call.view, None))])


def get_default(call: Call) -> Reply:
    view = catalog.by_id(call.actor.only_queue) if call.actor.only_queue else catalog.default()
    return Reply([(GroupTag.PRINTER, _describe(call, view, None))])


def get_printers(call: Call) -> Reply:
    given = call.given
    first, location = given.first("first-printer-name", "").lower(), given.first("printer-location")
    mask = given.first("printer-type-mask", 0)
    views = [
        view
        for view in catalog.every()
        if call.actor.only_queue in (None, view.queue.id)
        and view.queue.key >= first
        and (not location or location.lower() == view.queue.location.lower())
        and (not mask or printer_description.cups_type(view) & mask == given.first("printer-type", 0) & mask)
    ]
    loads = catalog.workloads()
    return Reply(
        [
            (GroupTag.PRINTER, _describe(call, view, loads.get(view.queue.id, Workload())))
            for view in views[: given.first("limit")]
        ]
    )


def get_classes(call: Call) -> Reply:
    """A pool is a queue like any other, so there are no classes."""
    return Reply()


def names(call: Call) -> set[str]:
    return {*_encoded_setup(call, call.view), *_changing(call, call.view).names(), *_STATE, *_TIME}


def _describe(call: Call, view: QueueView, workload: Workload | None) -> bytes:
    requested = tuple(call.given.all("requested-attributes")) or ("all",)
    kept = view.memo.setdefault(__name__, {})
    if (selection := kept.get((call.links, requested))) is None:
        selection = _select(call, view, set(requested))
        if len(kept) >= _REPLIES_KEPT:
            kept.clear()
        if len(requested) <= _LONGEST_KEPT_REQUEST:
            kept[call.links, requested] = selection
    parts = [selection.fixed]
    if selection.state:
        workload = workload or catalog.workload(view.queue.id)
        parts.append(
            _state(selection.state, view.state(workload), tuple(view.reasons(workload)), workload.jobs)
        )
    if selection.time:
        parts.append(_time(selection.time, clock.up_time()))
    return b"".join(parts)


def _select(call: Call, view: QueueView, wanted: set[str]) -> _Selection:
    if "all" in wanted:
        wanted |= {_TEMPLATE, _DESCRIPTION}
    if "printer-status" in wanted:
        wanted |= {*_STATE, *_TIME, *printer_description.of_status(view).names()}

    def selected(name: str, group: str = _DESCRIPTION) -> bool:
        return name in wanted or (group in wanted and name != _ONLY_BY_NAME)

    changing = _changing(call, view)
    parts = [encode_attribute(found) for found in changing if selected(found.name)]
    parts += (
        content
        for name, (group, content) in _encoded_setup(call, view).items()
        if selected(name, group) and name not in changing
    )
    return _Selection(b"".join(parts), tuple(filter(selected, _STATE)), tuple(filter(selected, _TIME)))


def _changing(call: Call, view: QueueView) -> Attributes:
    return Attributes([*printer_description.of_links(view, call.links), *printer_description.of_status(view)])


def _encoded_setup(call: Call, view: QueueView) -> dict[str, tuple[str, bytes]]:
    """Each attribute's group and encoding."""
    if __name__ not in view.setup.memo:
        operations = [code for code, entry in call.table.items() if not entry.offered or entry.offered(view)]
        described = printer_description.of_setup(view, sorted(operations))
        template = view.offer.template_names
        view.setup.memo[__name__] = {
            found.name: (_TEMPLATE if found.name in template else _DESCRIPTION, encode_attribute(found))
            for found in described
        }
    return view.setup.memo[__name__]


def _pick(wanted: tuple[str, ...], values: dict[str, list[Any]]) -> bytes:
    return b"".join(encode_attribute(attribute(name, *values[name])) for name in wanted)


@lru_cache(maxsize=1024)
def _state(wanted: tuple[str, ...], state: int, reasons: tuple[str, ...], jobs: int) -> bytes:
    return _pick(wanted, dict(zip(_STATE, ([int(state)], list(reasons or ["none"]), [jobs]), strict=True)))


@lru_cache(maxsize=8)
def _time(wanted: tuple[str, ...], now: int) -> bytes:
    return _pick(wanted, dict(zip(_TIME, ([now], [datetime.fromtimestamp(now, UTC)]), strict=True)))

"""Set-Job-Attributes, Set-Printer-Attributes and Get-Printer-Supported-Values (RFC 3380). All or nothing."""

from collections.abc import Callable, Collection

from ippcaps import rivals
from ippcaps.job.spelling import standardised
from ippcodec import Attribute, Attributes, GroupTag, Status, Tag, attribute, from_json, validity
from ippgateway.inbound import job_attributes, printer_attributes, printing
from ippgateway.inbound.call import Call, Rejection, Reply, encoded, unsupported
from ippgateway.inbound.printer_description import DETAILS, FIELDS, settable_on_job, settable_on_printer
from jobs import catalog, control
from jobs.errors import Unsupported
from jobs.fleet import queues
from jobs.storage.database import write

_TEXT_TAGS = (Tag.TEXT, Tag.TEXT_WITH_LANGUAGE, Tag.NAME, Tag.NAME_WITH_LANGUAGE)
_LONGEST_TEXT = 127
_NOT_SUPPORTED = Status.ATTRIBUTES_OR_VALUES_NOT_SUPPORTED


def set_job_attributes(call: Call) -> Reply:
    given = printing.take_options(call)
    changes = standardised(given)
    for name in given.names():
        if given[name].tag in (Tag.NO_VALUE, Tag.DEFAULT):
            changes.put(name, None, tag=Tag.DELETE_ATTRIBUTE)
    if "job-name" in call.given and "job-name" not in changes:  # Where lp -i puts it.
        changes.set(call.given["job-name"])
    _require_settable(changes, settable_on_job(call.view), job_attributes.READ_ONLY.__contains__)
    if (title := changes.get("job-name")) and title.tag not in _TEXT_TAGS:
        raise Rejection(_NOT_SUPPORTED, "job-name must be a name.", title)
    changes.remove("job-name")
    control.change(
        call.actor,
        call.job.id,
        Attributes(change for change in changes if change.tag != Tag.DELETE_ATTRIBUTE),
        remove=[change.name for change in changes if change.tag == Tag.DELETE_ATTRIBUTE],
        name=title.first if title else None,
    )
    return Reply()


def set_printer_attributes(call: Call) -> Reply:
    changes = call.message.group(GroupTag.PRINTER)
    _require_settable(changes, settable_on_printer(call.view), printer_attributes.names(call).__contains__)
    described = [change for change in changes if change.name in FIELDS or change.name in DETAILS]
    if bad := [change for change in described if not _fits(change)]:
        message = f"{bad[0].name} cannot have this value."
        raise Rejection(_NOT_SUPPORTED, message, *bad)

    with write():
        queue = catalog.by_id(call.view.queue.id).queue
        fields, details, defaults = {}, from_json(queue.details), from_json(queue.defaults)
        for change in changes:
            cleared = change.tag in (Tag.DELETE_ATTRIBUTE, Tag.NO_VALUE, Tag.UNKNOWN)
            name = change.name.removesuffix("-default")
            kept_in = details if name in DETAILS else defaults
            if name in FIELDS:
                fields[FIELDS[name]] = "" if cleared else change.first
            elif cleared:
                kept_in.remove(name)
            else:
                for rival in rivals(name):
                    if f"{rival}-default" not in changes:
                        defaults.remove(rival)
                kept_in.set(Attribute(name, change.values))
        try:
            queues.update(call.actor, queue.name, details=details, defaults=defaults, **fields)
        except Unsupported as error:
            refused = [Attribute(f"{a.name}-default", a.values) for a in error.verdict.unsupported]
            status = Status.CONFLICTING_ATTRIBUTES if error.verdict.conflict else _NOT_SUPPORTED
            raise Rejection(status, str(error), *refused) from None
    return Reply()


def get_printer_supported_values(call: Call) -> Reply:
    """The choices that an admin has for each default, whatever the queue now enforces."""
    offer = queues.unrestricted_offer(call.view).attributes
    wanted = set(call.given.all("requested-attributes") or ["all"])
    whole = not wanted.isdisjoint(("all", "job-template"))
    names = [name.replace("-default", "-supported") for name in settable_on_printer(call.view)]
    found = [offer[n] for n in names if n.endswith("-supported") and n in offer and (whole or n in wanted)]
    return Reply([(GroupTag.PRINTER, encoded(found))])


def _require_settable(changes: Attributes, settable: Collection[str], exists: Callable[[str], bool]) -> None:
    """In the order of RFC 3380 4.1.3: attributes that are unknown, then those that cannot be set."""
    if not len(changes):
        raise Rejection(Status.BAD_REQUEST, "The request has no attribute to set.")
    refused = [name for name in changes.names() if name not in settable]
    if refused:
        status = Status.ATTRIBUTES_NOT_SETTABLE if all(map(exists, refused)) else _NOT_SUPPORTED
        marks = [attribute(n, None, tag=Tag.NOT_SETTABLE) if exists(n) else unsupported(n) for n in refused]
        raise Rejection(status, f"These cannot be set: {', '.join(refused)}.", *marks)


def _fits(change: Attribute) -> bool:
    if change.tag in (Tag.DELETE_ATTRIBUTE, Tag.NO_VALUE, Tag.UNKNOWN):
        return True
    if validity.problem(change) or (len(change.values) > 1 and not change.name.startswith("printer-organ")):
        return False
    if change.name == "printer-geo-location":
        return change.tag == Tag.URI and change.first.startswith("geo:")
    return all(value.tag in _TEXT_TAGS[:2] for value in change.values) and all(
        len(text.encode()) <= _LONGEST_TEXT for text in change.all
    )

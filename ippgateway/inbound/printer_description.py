"""What the endpoint adds to a queue's offer, in three parts by how often each changes."""

import uuid
from typing import Any

from django.conf import settings

from ippcodec import Attribute, Attributes, Range, Tag, attribute, from_json
from ippcodec.validity import clean_text
from ippgateway import fetch
from ippgateway.discovery.names import instance_name
from ippgateway.inbound import clock, events, paths, subscriptions, supplies
from ippgateway.inbound.call import CHARSET, LANGUAGE, LARGEST_INTEGER
from ippgateway.inbound.job_queries import WHICH_JOBS
from ippgateway.inbound.links import Links
from jobs.catalog import QueueView
from jobs.intake.compression import COMPRESSIONS
from jobs.intake.submission import MAX_PIN_OCTETS
from jobs.models import Access

# What Set-Printer-Attributes keeps in the queue's own fields, and in its details.
FIELDS = {"printer-info": "description", "printer-location": "location"}
DETAILS = {
    "printer-geo-location": attribute("printer-geo-location", None, tag=Tag.UNKNOWN),
    "printer-organization": attribute("printer-organization", ""),
    "printer-organizational-unit": attribute("printer-organizational-unit", ""),
    "printer-message-from-operator": attribute("printer-message-from-operator", ""),
}

_CREATION_ATTRIBUTES = ("job-mandatory-attributes", "job-password", "job-password-encryption")
_ICON_SIZES = (48, 128, 512)
# Bits of CUPS's printer-type
_BLACK, _COLOR, _DUPLEX, _COPIES, _COLLATE = 0x4, 0x8, 0x10, 0x40, 0x80
_REJECTING, _NOT_SHARED, _AUTHENTICATED = 0x80000, 0x200000, 0x400000


def settable_on_job(view: QueueView) -> list[str]:
    return ["job-name", *view.offer.options]


def settable_on_printer(view: QueueView) -> list[str]:
    defaults = (f"{option}-default" for option in view.offer.options)
    return [*FIELDS, *DETAILS, *(name for name in defaults if name in view.offer.attributes)]


def of_setup(view: QueueView, operations: list[int]) -> Attributes:
    """The offer, with all that lasts as long as it does."""
    described = view.offer.attributes.copy()
    for part in (_identity(view), _protocol(view, operations), subscriptions.CAPABILITIES):
        for found in part:
            described.set(found)
    return described


def _identity(view: QueueView) -> list[Attribute]:
    queue = view.queue
    details = from_json(queue.details)
    values = {
        "printer-name": queue.name,
        "printer-id": queue.id,
        "printer-uuid": queue.uuid.urn,
        "printer-dns-sd-name": instance_name(queue.name, queue.id),
        "printer-info": clean_text(queue.description, 127) or queue.name,
        "printer-location": clean_text(queue.location, 127),
        "printer-config-change-time": clock.up_time(queue.config_changed_at),
        "printer-config-change-date-time": clock.date_time(queue.config_changed_at),
    }
    return [*Attributes.of(values), *(details.get(name) or unset for name, unset in DETAILS.items())]


def _protocol(view: QueueView, operations: list[int]) -> Attributes:
    creation = view.offer.attributes.all("job-creation-attributes-supported")
    values: dict[str, Any] = {
        "operations-supported": [int(code) for code in operations],
        "ipp-versions-supported": ["1.0", "1.1", "2.0", "2.1"],
        "ipp-features-supported": ["ipp-everywhere", "subscription-object"],
        "charset-configured": CHARSET,
        "charset-supported": CHARSET,
        "natural-language-configured": LANGUAGE,
        "generated-natural-language-supported": LANGUAGE,
        "compression-supported": list(COMPRESSIONS),
        "pdl-override-supported": "attempted",
        "printer-get-attributes-supported": "document-format",
        "preferred-attributes-supported": False,
        "multiple-document-jobs-supported": True,
        "multiple-operation-time-out": max(1, min(int(settings.OPEN_JOB_TIMEOUT), LARGEST_INTEGER)),
        "multiple-operation-time-out-action": "process-job",
        "job-creation-attributes-supported": sorted({*creation, *_CREATION_ATTRIBUTES}),
        "job-mandatory-attributes-supported": True,
        "job-settable-attributes-supported": settable_on_job(view),
        "printer-settable-attributes-supported": settable_on_printer(view),
        "job-k-octets-supported": Range(0, min(settings.MAX_DOCUMENT_SIZE // 1024, LARGEST_INTEGER)),
        "document-password-supported": 0,  # How a printer that takes PDF says no (PWG 5100.13 6.5.1).
        "job-password-supported": MAX_PIN_OCTETS,
        "job-password-encryption-supported": "none",
        "job-ids-supported": True,
        "which-jobs-supported": list(WHICH_JOBS),
        "ippget-event-life": events.EVENT_LIFE,
    }
    if schemes := fetch.schemes():
        values["reference-uri-schemes-supported"] = schemes
    return Attributes.of(values)


def of_status(view: QueueView) -> Attributes:
    """All that lasts until the queue's or its printer's condition changes."""
    queue = view.queue
    return Attributes(
        [
            attribute("printer-is-accepting-jobs", queue.accepting),
            attribute("printer-state-message", clean_text(view.message, 1023)),
            attribute("printer-state-change-time", clock.up_time(queue.state_changed_at)),
            attribute("printer-state-change-date-time", clock.date_time(queue.state_changed_at)),
            attribute("printer-type", cups_type(view), tag=Tag.ENUM),
            attribute("printer-is-shared", queue.shared, tag=Tag.BOOLEAN),
            *supplies.describe(view.printer.supplies if view.printer else []),
        ]
    )


def cups_type(view: QueueView) -> int:
    queue, offer = view.queue, view.offer.attributes
    bits = {
        _BLACK | _COPIES | _COLLATE: True,
        _COLOR: offer.first("color-supported"),
        _DUPLEX: any(sides != "one-sided" for sides in offer.all("sides-supported")),
        _REJECTING: not queue.accepting,
        _NOT_SHARED: not queue.shared,
        _AUTHENTICATED: queue.access != Access.OPEN,
    }
    return sum(bit for bit, holds in bits.items() if holds)


def of_links(view: QueueView, links: Links) -> Attributes:
    """All that depends on the way that the client came."""
    name = view.queue.name
    # CUPS's tools would join several values of printer-uri-supported into one URI.
    ways = list(dict.fromkeys([links, links.over_tls()])) if links.direct else [links]
    challenged = view.queue.access != Access.OPEN and not links.place.key

    def authentication(way: Links) -> str:
        if challenged:
            return "basic" if way.secure else "digest"
        return "none" if links.place.key else "requesting-user-name"

    page = links.page(paths.queue_page(name))
    described = Attributes.of(
        {
            "printer-uri-supported": [way.printer(name) for way in ways],
            "uri-security-supported": ["tls" if way.secure else "none" for way in ways],
            "uri-authentication-supported": [authentication(way) for way in ways],
            "printer-more-info": page,
            "printer-supply-info-uri": page,
            "printer-icons": [
                links.page(f"{settings.STATIC_URL}printsvc/icon-{size}.png") for size in _ICON_SIZES
            ],
        }
    )
    if links.place.key:
        # Android takes printers with one UUID for one, and would use the advertised address, not this.
        described.put("printer-uuid", uuid.uuid5(view.queue.uuid, links.place.key).urn)
    if challenged:
        described.put("auth-info-required", "username", "password", tag=Tag.KEYWORD)
    return described

"""The one ordered check of every request (RFC 8011 4.1). A handler sees only what has passed it."""

import itertools
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple
from urllib.parse import SplitResult, unquote, urlsplit

from django.conf import settings
from django.http import HttpRequest

from ippcodec import Attribute, Attributes, CodecError, Decoder, GroupTag, Limits, Message, Operation, Status
from ippcodec.syntaxes import HEADER
from ippgateway.inbound import authentication, syntax
from ippgateway.inbound.call import Call, Entry, Rejection, Target
from ippgateway.inbound.links import SCHEMES, links_for
from ippgateway.inbound.operations import TABLE
from ippgateway.inbound.paths import SERVER, Place, place_of
from ippgateway.inbound.permissions import ABOVE_PRINTING, anyone
from jobs import catalog, lifecycle
from jobs.errors import Forbidden, NotFound
from jobs.models import Door

CHUNK = 1 << 16
MAJOR_VERSIONS = (1, 2)
_CHARSETS = ("utf-8", "us-ascii")
_POLLS = frozenset({Operation.GET_PRINTER_ATTRIBUTES, Operation.GET_JOBS, Operation.GET_JOB_ATTRIBUTES})
_LONGEST_POLL = 4096


def admit(http: HttpRequest, start: bytes) -> tuple[Entry, Call]:
    """`start` is the first CHUNK of the body."""
    *version, code, request_id = HEADER.unpack_from(start)
    if version[0] not in MAJOR_VERSIONS:
        message = "IPP {}.{} is not supported. Use 1.0 to 2.2.".format(*version)
        raise Rejection(Status.VERSION_NOT_SUPPORTED, message)
    if request_id < 1:
        raise Rejection(Status.BAD_REQUEST, "The request id must be at least 1.")
    limits = (settings.MAX_ATTRIBUTES_SIZE, settings.MAX_COLLECTION_DEPTH)
    chunks = itertools.chain([start], iter(partial(http.read, CHUNK), b""))
    if code in _POLLS and len(start) <= _LONGEST_POLL:
        request, entry, given, others = _examine_poll(
            HEADER.pack(*version, code, 1) + start[HEADER.size :], limits
        )
    else:
        request, entry, given, others = _examine(chunks, limits)
    data = filter(None, itertools.chain([request.data], chunks))
    if (posted := place_of(http.path_info)) is None:
        raise NotFound("There is no queue or job at this path. A queue is at /printers/NAME.")
    target, place = _address(posted, given, entry.target)

    actor = authentication.identify(
        http, place.key, public=entry.permission is anyone, privileged=entry.permission in ABOVE_PRINTING
    )
    if entry.permission is not anyone:
        actor = replace(actor, claimed_name=given.first("requesting-user-name") or "", door=Door.IPP)
    host = http.META.get("HTTP_HOST") or f"{http.META['SERVER_NAME']}:{http.META['SERVER_PORT']}"
    links = links_for(host, http.is_secure(), target, place, bool(posted.folder or posted.key))
    call = Call(http, request, given, others, data, actor, links, TABLE)

    _find_target(call, place, entry.target)
    if entry.offered and call.queue and not entry.offered(call.queue):
        raise Rejection(
            Status.OPERATION_NOT_SUPPORTED, f"{call.queue.queue.name} does not offer this operation."
        )
    entry.permission(call)
    return entry, call


def job_named_in(start: bytes) -> int | None:
    """For a request that is still arriving. Its sender has not been identified."""
    try:
        given = _examine([start], (len(start), settings.MAX_COLLECTION_DEPTH)).given
        return _address(SERVER, given, Target.JOB)[1].job_id or given.first("job-id")
    except (Rejection, NotFound, CodecError):
        return None


class _Examined(NamedTuple):
    request: Message
    entry: Entry
    given: Attributes
    others: list[Attribute]


def _examine(chunks: Iterable[bytes], limits: tuple[int, int]) -> _Examined:
    """All that can be judged from the attributes alone. It reads no further than their end."""
    decoder = Decoder(limits=Limits(*limits))
    request = next(filter(None, map(decoder.feed, chunks)), None) or decoder.close()
    if (entry := TABLE.get(request.code)) is None:
        raise Rejection(Status.OPERATION_NOT_SUPPORTED, f"Operation {request.code:#06x} is not supported.")
    _check_groups(request, entry)
    given, others = syntax.sort_out(request.groups[0].attributes)
    if given.first("attributes-charset").lower() not in _CHARSETS:
        charset = given["attributes-charset"]
        raise Rejection(Status.CHARSET_NOT_SUPPORTED, "Only the charset utf-8 is supported.", charset)
    return _Examined(request, entry, given, others)


@lru_cache(maxsize=256)
def _examine_poll(body: bytes, limits: tuple[int, int]) -> _Examined:
    """A client repeats the same bytes but for the request id. Threads share the result."""
    return _examine([body], limits)


def _check_groups(request: Message, entry: Entry) -> None:
    if not request.groups or request.groups[0].tag != GroupTag.OPERATION:
        raise Rejection(Status.BAD_REQUEST, "A request must start with its operation attributes.")
    if request.groups[0].attributes.names()[:2] != ["attributes-charset", "attributes-natural-language"]:
        raise Rejection(
            Status.BAD_REQUEST,
            "The first attributes must be attributes-charset and attributes-natural-language, in this order.",
        )
    # An empty group is as good as none (RFC 8011 4.1.3), and one that the operation does not take is ignored.
    taken = [
        g.tag for g in request.groups if len(g.attributes) and g.tag in (GroupTag.OPERATION, *entry.groups)
    ]
    for earlier, later in itertools.pairwise(taken):
        if later < earlier or later == earlier != GroupTag.SUBSCRIPTION:
            raise Rejection(Status.BAD_REQUEST, "The attribute groups are repeated or out of order.")


def _address(posted: Place, given: Attributes, kind: Target) -> tuple[SplitResult | None, Place]:
    """The target URI and what it names. Only its path counts; the HTTP path fills in the rest."""
    of_job = kind in (Target.JOB, Target.JOB_OR_QUEUE)
    uri = (given.first("job-uri") if of_job else None) or given.first("printer-uri")
    if kind is Target.SERVER:
        return None, Place(key=posted.key)
    if uri is None:
        raise Rejection(Status.BAD_REQUEST, f"The request has no printer-uri{' or job-uri' * of_job}.")
    target, place = _parse(uri)
    if place is None:
        raise NotFound("The target URI names no queue or job. A queue is at /printers/NAME.")
    if place == SERVER:
        return target, posted
    return target, place._replace(key=posted.key) if posted.key else place


@lru_cache(maxsize=1024)
def _parse(uri: str) -> tuple[SplitResult, Place | None]:
    try:
        target = urlsplit(uri)
        if target.scheme in SCHEMES and target.port != 0:
            return target, place_of(unquote(target.path))
    except ValueError:
        pass
    raise Rejection(Status.BAD_REQUEST, "The target is not a valid ipp, ipps, http or https URI.")


def _find_target(call: Call, place: Place, kind: Target) -> None:
    if place.key:
        call.queue = catalog.by_id(call.actor.only_queue)
        if place.queue and place.queue.lower() != call.queue.queue.key:
            raise Forbidden(f"This print URL is for {call.queue.queue.name} only.")
    elif place.queue:
        call.queue = catalog.by_name(place.queue)
    elif place.folder:
        call.queue = catalog.default()

    if kind in (Target.JOB, Target.JOB_OR_QUEUE):
        job_id = call.given.first("job-id") if place.job_id is None else place.job_id
        if job_id is None and kind is Target.JOB:
            raise Rejection(Status.BAD_REQUEST, "The request needs a job-uri, or a printer-uri and a job-id.")
        if job_id or kind is Target.JOB:
            call.target_job = job = lifecycle.load(job_id)
            if call.queue and call.queue.queue.id != job.queue_id:
                raise NotFound(f"{call.queue.queue.name} has no job {job_id}.")
            call.queue = call.queue or catalog.several([job.queue_id]).get(job.queue_id or 0)
            return
    if call.queue is None and kind not in (Target.SERVER, Target.QUEUES):
        raise NotFound("The printer-uri names no queue. A queue is at /printers/NAME.")

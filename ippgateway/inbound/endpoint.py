"""The view: HTTP on the outside, the gate and one handler within."""

import logging
from collections.abc import Iterator
from http import HTTPStatus

from django.db import Error as DatabaseError
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseNotAllowed, HttpResponseRedirect
from django.views.decorators.csrf import csrf_exempt

from ippcodec import CodecError, Status
from ippcodec.syntaxes import HEADER
from ippgateway.inbound import authentication, gate, paths, statuses
from ippgateway.inbound.call import Rejection, Reply, unsupported
from jobs import catalog
from jobs.errors import NotFound, Refusal, SignInRequired, Throttled
from jobs.models import Access, Queue

CONTENT_TYPE = "application/ipp"

log = logging.getLogger(__name__)


class _Response(HttpResponse):
    challenges: tuple[str, ...] = ()

    def items(self) -> Iterator[tuple[str, str]]:
        """One header line for each challenge, as few clients can take a list of them apart."""
        yield from super().items()
        yield "Content-Length", str(len(self.content))  # Not every printing client can read chunks.
        for challenge in self.challenges:
            yield "WWW-Authenticate", challenge


@csrf_exempt  # Cookies are ignored, and no form can send application/ipp.
def endpoint(request: HttpRequest, path: str) -> HttpResponse:
    if request.method in ("GET", "HEAD"):
        return HttpResponseRedirect(_page_for(f"/{path}"))
    if request.method != "POST":
        return HttpResponseNotAllowed(["GET", "HEAD", "POST"])
    if request.content_type != CONTENT_TYPE:
        return _plain(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, f"This path takes {CONTENT_TYPE}.")
    start = request.read(gate.CHUNK)
    if not start and "HTTP_AUTHORIZATION" not in request.META and _is_for_signed_in_users(f"/{path}"):
        # curl and others ask for the challenge with an empty request, and send the body with their answer.
        return _refusal(request, SignInRequired("Sign in to print to this queue."), (1, 1), 1)
    if len(start) < HEADER.size:
        return _plain(HTTPStatus.BAD_REQUEST, "The body is too short to be an IPP request.")
    major, minor, code, request_id = HEADER.unpack_from(start)
    # An unsupported version is answered in the closest one (RFC 8011 4.1.8).
    version = (major, minor) if major in gate.MAJOR_VERSIONS else (2, 2) if major else (1, 0)
    try:
        entry, call = gate.admit(request, start)
        reply = entry.handler(call)
        reply.unsupported += [unsupported(other.name) for other in call.others]
        return _ipp(reply.encode(version, request_id))
    except (Rejection, Refusal, CodecError) as error:
        return _refusal(request, error, version, request_id)
    except Exception:
        # Never internal-error, which makes a CUPS client stop its own queue.
        log.exception("IPP operation %#06x failed", code)
        busy = Reply(status=Status.BUSY, message="The server cannot do this just now. Try again.")
        return _ipp(busy.encode(version, request_id))


def _refusal(
    request: HttpRequest, error: Rejection | Refusal | CodecError, version: tuple[int, int], request_id: int
) -> HttpResponse:
    response = _ipp(statuses.reply_to(error).encode(version, request_id))
    if isinstance(error, authentication.TlsRequired):
        response.status_code = HTTPStatus.UPGRADE_REQUIRED.value
        response["Upgrade"], response["Connection"] = "TLS/1.2, HTTP/1.1", "Upgrade"
    elif isinstance(error, SignInRequired):
        response.status_code = HTTPStatus.UNAUTHORIZED.value
        response.challenges = authentication.challenges(request, error)
    elif isinstance(error, Throttled):
        response.status_code = HTTPStatus.TOO_MANY_REQUESTS.value
        response["Retry-After"] = error.retry_after
    return response


def _ipp(content: bytes) -> _Response:
    return _Response(content, CONTENT_TYPE)


def _plain(status: HTTPStatus, message: str) -> HttpResponse:
    return _Response(f"{message}\n", "text/plain; charset=utf-8", status.value)


def _queue_at(place: paths.Place) -> Queue:
    return (catalog.by_name(place.queue) if place.queue else catalog.default()).queue


def _is_for_signed_in_users(path: str) -> bool:
    place = paths.place_of(path)
    try:
        return bool(place and place.folder and _queue_at(place).access != Access.OPEN)
    except (NotFound, DatabaseError):
        return False


def _page_for(path: str) -> str:
    if (place := paths.place_of(path)) is None:
        raise Http404
    if place.job_id is not None:
        return paths.job_page(place.job_id)
    if place.folder:
        try:
            return paths.queue_page(_queue_at(place).name)
        except NotFound:
            raise Http404 from None
    if place.key:
        return "/connect/"
    return {"jobs": "/my/jobs/", "admin": "/manage/"}.get(path.strip("/").lower(), "/")

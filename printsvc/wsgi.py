"""The application behind the listener."""

from collections.abc import Iterable
from typing import Any

from django.core.handlers.wsgi import WSGIHandler, WSGIRequest

from ippgateway.inbound import gate
from ippgateway.inbound.endpoint import endpoint
from ippgateway.inbound.urls import is_ipp_path
from jobs.intake import submission


class Application:
    def __init__(self, bound_host: str = "127.0.0.1") -> None:
        self._bound_host = bound_host
        self._pages = WSGIHandler()

    def __call__(self, environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
        if environ["REQUEST_METHOD"] == "POST" and is_ipp_path(environ["PATH_INFO"]):
            return _serve_ipp(environ, start_response)
        environ["printsvc.bound_host"] = self._bound_host
        return self._pages(environ, start_response)


def keep_jobs_open(senders: set[tuple[str, bytes]]) -> None:
    for address, start in senders:
        if job_id := gate.job_named_in(start):
            submission.keep_open(job_id, address)


def _serve_ipp(environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
    """Straight to the view. IPP has no cookies, and middleware, signals and routing would double its cost."""
    request = WSGIRequest(environ)
    response = endpoint(request, request.path_info[1:])
    start_response(f"{response.status_code} {response.reason_phrase}", list(response.items()))
    return [response.content]

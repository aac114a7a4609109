"""The application behind the listener. IPP requests skip the middleware: they have no cookies or pages."""

from collections.abc import Iterable
from typing import Any

from django.core.handlers.exception import convert_exception_to_response
from django.core.handlers.wsgi import WSGIHandler

from ippgateway.inbound.urls import is_ipp_path


class _BareHandler(WSGIHandler):
    def load_middleware(self, is_async: bool = False) -> None:
        self._view_middleware: list[Any] = []
        self._template_response_middleware: list[Any] = []
        self._exception_middleware: list[Any] = []
        self._middleware_chain = convert_exception_to_response(self._get_response)  # type: ignore[attr-defined]

    def get_response(self, request: Any) -> Any:
        request.urlconf = "ippgateway.inbound.urls"
        return super().get_response(request)


class Application:
    def __init__(self, bound_host: str = "127.0.0.1") -> None:
        self._bound_host = bound_host
        self._ipp = _BareHandler()
        self._pages = WSGIHandler()

    def __call__(self, environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
        environ["printsvc.bound_host"] = self._bound_host
        is_ipp = environ["REQUEST_METHOD"] == "POST" and is_ipp_path(environ["PATH_INFO"])
        return (self._ipp if is_ipp else self._pages)(environ, start_response)

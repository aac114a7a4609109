"""What all the connections of one listener share."""

import asyncio
from typing import Any

from django.conf import settings

from printsvc.server.certificates import Certificates
from printsvc.server.hosts import Hosts, literal
from printsvc.server.pool import Pool
from printsvc.server.proxies import Proxies
from printsvc.server.refusals import Refusal
from printsvc.server.requests import Request
from printsvc.server.responses import Application
from printsvc.server.waiting import WaitingRoom

DISK_THREADS = 4  # Apart from the views' threads, so that slow views do not stall uploads.


class Shared:
    def __init__(
        self, loop: asyncio.AbstractEventLoop, application: Application, certificates: Certificates
    ) -> None:
        self.loop = loop
        self.application = application
        self.certificates = certificates
        self.timeout: float = settings.REQUEST_TIMEOUT
        self._hosts = Hosts()
        self._proxies = Proxies()
        self.pool = Pool(loop, settings.HTTP_THREADS, "http")
        self.disk = Pool(loop, DISK_THREADS, "disk")
        self.waiting = WaitingRoom(loop, self.pool)
        self.stopping = False

    def admit(self, request: Request, connection: dict[str, Any]) -> None:
        """Complete a head with what is known of its connection, or raise a Refusal."""
        environ = request.environ
        environ.update(connection)
        if not environ.get("HTTP_HOST"):
            if request.modern and "HTTP_HOST" not in environ:
                raise Refusal(400, "An HTTP/1.1 request needs a Host header.")
            environ["HTTP_HOST"] = f"{literal(environ['SERVER_NAME'])}:{environ['SERVER_PORT']}"
        self._proxies.apply(environ)
        environ["HTTP_HOST"] = self._hosts.check(environ["HTTP_HOST"], environ["SERVER_NAME"])
        if connection["wsgi.url_scheme"] == "https":
            self.certificates.note_use(environ["HTTP_HOST"])

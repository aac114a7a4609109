"""What all the connections of one listener share."""

import asyncio

from django.conf import settings

from printsvc.server.certificates import Certificates
from printsvc.server.hosts import Hosts
from printsvc.server.pool import Pool
from printsvc.server.proxies import Proxies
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
        self.hosts = Hosts()
        self.proxies = Proxies()
        self.pool = Pool(loop, settings.HTTP_THREADS, "http")
        self.disk = Pool(loop, DISK_THREADS, "disk")
        self.waiting = WaitingRoom(loop, self.pool)
        self.stopping = False

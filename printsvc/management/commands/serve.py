import gc
from argparse import ArgumentParser, ArgumentTypeError
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError

import printrender
from ippgateway.discovery.service import Discovery, network_addresses
from jobs.intake import documents
from jobs.people.access import is_loopback
from jobs.storage.database import release_connection
from printsvc import demo, installation, worker
from printsvc.server import Listener, ListenError
from printsvc.wsgi import Application, keep_jobs_open


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise ArgumentTypeError(f"expected a port from 0 to 65535, not {text!r}")
    return int(text)


def on_the_network(host: str, port: int) -> list[str]:
    """A machine with no screen is opened from another."""
    if settings.PUBLIC_URL or host not in ("0.0.0.0", "::"):
        return []
    outer = [address for address in network_addresses(host) if not is_loopback(address)]
    return [f"On its network, it is at http://{address}:{port}/" for address in outer]


class Command(BaseCommand):
    help = "Serve IPP, the REST API and the browser's pages on one port. With no broker set, also print."
    requires_system_checks = ()

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--host", default="127.0.0.1", help="0.0.0.0 or :: serves the network")
        parser.add_argument("--port", type=_port, default=8631, help="IPP's own is 631")
        parser.add_argument(
            "--demo", action="store_true", help="add a virtual printer that saves to a folder"
        )

    def handle(self, *args: Any, host: str, port: int, **options: Any) -> None:
        installation.migrate()
        # Before the port opens: a script may wait for that, and then run `create_token admin`.
        password = installation.create_first_admin()
        sign_in = [
            "",
            f"Sign in as {installation.ADMIN}. This is shown only once:",
            f"  password: {password}",
        ]
        lines = [f"Its data is in {settings.DATA_DIR}", *(sign_in if password else [])]
        try:
            listener = Listener(Application(host), keep_jobs_open, host=host, port=port)
            local = {"0.0.0.0": "127.0.0.1", "::": "127.0.0.1"}.get(host, host)
            address = f"http://{f'[{local}]' if ':' in local else local}:{listener.port}"
            lines[:0] = [
                f"printsvc is at {settings.PUBLIC_URL or address}/",
                *on_the_network(host, listener.port),
            ]
            if options["demo"]:
                command = demo.start(address)
                lines += [
                    "",
                    "Print a page:",
                    f"  {command}",
                    f"The demo printer saves it in {demo.folder()}",
                ]
        except (ListenError, CommandError) as error:
            if password:
                self._say(sign_in[1:])  # It must not be lost.
            raise CommandError(str(error)) from None
        release_connection()

        def on_ready() -> None:
            gc.freeze()  # What is loaded by now stays for good, and need not be searched for cycles.
            self._say(lines)
            printrender.warm_up(documents.render_limits())

        if not settings.BROKER_URL:
            worker.start()
        discovery = Discovery(host, listener.port)
        discovery.start()
        listener.run(on_ready)
        discovery.stop()
        worker.stop_and_exit()

    def _say(self, lines: list[str]) -> None:
        self.stdout.write("\n" + "\n".join(lines) + "\n\n")
        self.stdout.flush()

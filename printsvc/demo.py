"""`serve --demo`: a virtual printer, added like any other, and a command that prints on it."""

from datetime import timedelta
from pathlib import Path
from urllib.parse import urlsplit

from django.conf import settings
from django.contrib.auth.models import User
from django.core.management import CommandError
from django.utils import timezone

from ippgateway.demo_printer import DemoPrinter
from ippgateway.outbound import setup
from jobs.errors import Refusal
from jobs.models import Printer, Scope
from jobs.people import credentials
from jobs.people.access import Actor
from jobs.storage.database import write

NAME = "demo"
_DESCRIPTION = "A virtual printer that saves to a folder"
_TOKEN_NAME = "Demo command"


def folder() -> Path:
    return settings.DATA_DIR / "demo-output"


def start(address: str) -> str:
    """Gives the command to paste."""
    admin = User.objects.filter(is_superuser=True, is_active=True).earliest("id")
    known = Printer.objects.filter(key=NAME).first()
    if known and urlsplit(known.uri).hostname != "127.0.0.1":
        raise CommandError(f"--demo needs the name {NAME!r}, which a real printer has. Rename that one.")
    uri = _start_printer(urlsplit(known.uri).port or 0 if known else 0).uri
    try:
        if known:
            setup.update_printer(Actor(admin), NAME, uri=uri)
            setup.refresh_printer(Actor(admin), NAME)
        else:
            setup.add_printer(Actor(admin), name=NAME, uri=uri, description=_DESCRIPTION)
    except Refusal as error:
        raise CommandError(f"Cannot set up the demo printer: {error}") from None
    with write():
        admin.api_tokens.filter(name=_TOKEN_NAME).delete()
        _, token = credentials.create_token(
            admin, _TOKEN_NAME, Scope.PRINT, timezone.now() + timedelta(days=1)
        )
    return (
        f"echo 'Hello from printsvc' | curl -H 'Authorization: Bearer {token}' "
        f"-F queue={NAME} -F 'document=@-;filename=hello.txt' {address}/api/v1/jobs/"
    )


def _start_printer(last_port: int) -> DemoPrinter:
    try:
        printer = DemoPrinter(folder(), last_port)
        printer.start()
    except OSError:
        printer = DemoPrinter(folder())
        printer.start()
    return printer

from argparse import ArgumentParser
from datetime import timedelta
from typing import Any

from django.contrib.auth.models import User
from django.core.management import BaseCommand, CommandError
from django.utils import timezone

from jobs.errors import Refusal
from jobs.models import Scope
from jobs.people import access, credentials
from printsvc import config_values, installation


class Command(BaseCommand):
    help = "Print a new API token for a user, alone, on standard output."
    requires_system_checks = ()

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("user")
        parser.add_argument("--name", default="", help="what it is for")
        parser.add_argument("--scope", choices=Scope.values, default=Scope.FULL)
        parser.add_argument(
            "--expires-in", type=config_values.seconds, metavar="TIME", help="such as 12h or 90d"
        )

    def handle(
        self, *args: Any, user: str, name: str, scope: str, expires_in: float | None, **options: Any
    ) -> None:
        installation.migrate()
        account = User.objects.filter(username=user, is_active=True).first() if user.isprintable() else None
        if account is None:
            hint = (
                ""
                if User.objects.exists()
                else " Run `printsvc serve` once, with the same PRINTSVC_DATA_DIR."
            )
            raise CommandError(f"There is no active user named {user!r}.{hint}")
        expires_at = timezone.now() + timedelta(seconds=expires_in) if expires_in else None
        try:
            command = access.server("create_token")
            self.stdout.write(credentials.create_token(account, name, scope, expires_at, by=command)[1])
        except Refusal as error:
            raise CommandError(str(error)) from None

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management import BaseCommand, CommandError
from django.db import Error as DatabaseError

from printsvc import installation
from printsvc.backup import BackupError, restoring


class Command(BaseCommand):
    help = "Load a backup into this installation, on SQLite or PostgreSQL. The server may be running."
    requires_system_checks = ()

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)
        parser.add_argument("--replace", action="store_true", help="discard what this installation holds")

    def handle(self, *args: Any, file: Path, replace: bool, **options: Any) -> None:
        installation.migrate()
        try:
            recovered = restoring.restore(file, replace=replace)
        except (BackupError, OSError, DatabaseError) as error:
            raise CommandError(f"Nothing was restored. {error}") from None
        self.stdout.write(f"Restored {recovered.jobs} jobs.")
        if recovered.paused:
            self.stdout.write(
                f"These queues are paused, as their waiting jobs may have printed since the backup: "
                f"{', '.join(recovered.paused)}. Cancel any that did, then resume them."
            )
        if recovered.in_doubt:
            numbers = ", ".join(map(str, recovered.in_doubt))
            self.stdout.write(
                f"These jobs were printing, and are held until someone says how they ended: {numbers}."
            )

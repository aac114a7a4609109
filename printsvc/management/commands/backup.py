from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management import BaseCommand, CommandError
from django.db import Error as DatabaseError

from printsvc import installation
from printsvc.backup import saving


class Command(BaseCommand):
    help = "Save the database, the documents and the certificate in one file. The server may be running."
    requires_system_checks = ()

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, help="a tar file; compressed if it ends in .gz")

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        if file.is_dir() or not file.parent.is_dir():
            raise CommandError(f"{file} must name a file in a folder that exists.")
        installation.migrate()
        try:
            jobs = saving.save(file)
        except (OSError, DatabaseError) as error:
            raise CommandError(f"Cannot write {file}: {error}") from None
        self.stdout.write(f"Saved {jobs} jobs in {file}. It holds documents and secrets: keep it private.")

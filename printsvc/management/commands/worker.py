from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError

from printsvc import installation, worker


class Command(BaseCommand):
    help = "Forward jobs to printers: a Celery worker and the sweep. It needs Redis."
    requires_system_checks = ()

    def handle(self, *args: Any, **options: Any) -> None:
        if not settings.BROKER_URL:
            raise CommandError(
                "Set PRINTSVC_BROKER_URL to a Redis URL. Without one, `printsvc serve` runs its own worker."
            )
        installation.migrate()
        installation.require_the_shared_spool()
        self.stdout.write("The printsvc worker is running.")
        self.stdout.flush()
        worker.run()

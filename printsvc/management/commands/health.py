from typing import Any

from django.core.management import BaseCommand, CommandError

from printsvc import health


class Command(BaseCommand):
    help = "Make the checks of /healthz, for a machine that runs only a worker. Exits with 1 if any fails."
    requires_system_checks = ()

    def handle(self, *args: Any, **options: Any) -> None:
        results = health.examine()
        for name, result in results.items():
            self.stdout.write(f"{name}: {result}")
        if set(results.values()) != {health.OK}:
            raise CommandError("printsvc is not healthy.")

import sys
from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError

from jobs.errors import Refusal
from jobs.people import access
from jobs.people.importing import plan as importing
from printsvc import installation
from printsvc.mail import invitations

_MOST_PROBLEMS = 100


class Command(BaseCommand):
    help = "Add and update people from a CSV file with the columns username, name, email, role and groups."
    requires_system_checks = ()

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", help="- for standard input")
        parser.add_argument("--dry-run", action="store_true", help="only show what would change")
        parser.add_argument("--encoding", default="", help="such as windows-1250, if the guess is wrong")
        parser.add_argument(
            "--replace-groups", action="store_true", help="people leave the groups that their row lacks"
        )
        parser.add_argument("--invite", action="store_true", help="mail the new people a link to sign in")

    def handle(self, *args: Any, file: str, dry_run: bool, invite: bool, **options: Any) -> None:
        if invite and not (settings.EMAIL_URL and settings.PUBLIC_URL):
            raise CommandError("--invite needs PRINTSVC_EMAIL_URL, and PRINTSVC_PUBLIC_URL for the links.")
        installation.migrate()
        actor = access.server("import_users")
        try:
            with sys.stdin.buffer if file == "-" else open(file, "rb") as source:
                content = importing.content_of(source)
            choices = {name: options[name] for name in ("encoding", "replace_groups")}
            plan = importing.run(actor, content, dry_run=dry_run, **choices)
        except OSError as error:
            raise CommandError(f"Cannot read {file}: {error.strerror}.") from None
        except Refusal as error:
            raise CommandError(str(error)) from None
        for note in plan.notes:
            self.stderr.write(note)
        if plan.problems:
            more = [f"… and {len(plan.problems) - _MOST_PROBLEMS:,} more."] * (
                len(plan.problems) > _MOST_PROBLEMS
            )
            lines = ["Nothing was imported.", *map(str, plan.problems[:_MOST_PROBLEMS]), *more]
            raise CommandError("\n".join(lines))
        for name in plan.new_groups:
            self.stdout.write(f"add group {name}")
        for change in plan.people:
            line = f"{'change' if change.before else 'add'} {change.username}: {importing.describe(change)}"
            self.stdout.write(line.removesuffix(": "))
        self.stdout.write(f"Dry run, nothing is saved: {plan.summary}." if dry_run else f"{plan.summary}.")
        if invite and not dry_run:
            self.stdout.write(f"{invitations.invite_added(actor, plan, settings.PUBLIC_URL):,} invited.")

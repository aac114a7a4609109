"""/user-imports/: a class list, as CSV."""

from rest_framework import serializers
from rest_framework.exceptions import ValidationError
from rest_framework.request import Request
from rest_framework.response import Response

from jobs.people.access import Role
from jobs.people.importing import plan as importing
from printsvc.api.endpoint import Endpoint, operation
from printsvc.api.fields import FilePart, Form, Text, Words
from printsvc.api.formats import UploadParser
from printsvc.api.problem_types import Kind
from printsvc.mail import invitations, outbox
from printsvc.web.addresses import site_of


class UserImportSerializer(Form):
    file = FilePart(
        help_text="With a column `username`, and optionally `name`, `email`, `role` and `groups`."
    )
    dry_run = serializers.BooleanField(default=False, help_text="Only say what would change.")
    encoding = Text("Such as `windows-1250`, if the guess is wrong.")
    replace_groups = serializers.BooleanField(
        default=False, help_text="People leave the groups that their row lacks."
    )
    invite = serializers.BooleanField(
        default=False, help_text="Mail the new people a link to choose a password."
    )


class ImportedUserSerializer(serializers.Serializer):
    username = serializers.CharField()
    detail = Text("What changes, for people to read.", required=True)


class UserImportResultSerializer(serializers.Serializer):
    added = ImportedUserSerializer(many=True)
    changed = ImportedUserSerializer(many=True)
    unchanged = serializers.IntegerField()
    new_groups = Words()
    notes = Words(help_text="Such as a guessed encoding, or columns that were left out.")
    invited = serializers.IntegerField()


class UserImports(Endpoint):
    @operation(
        "Import users from CSV",
        {200: UserImportResultSerializer},
        [Kind.NOT_POSSIBLE],
        role=Role.ADMIN,
        body={UploadParser.media_type: UserImportSerializer},
        tags=["users"],
    )
    def create(self, request: Request) -> Response:
        """All of it, or nothing: each bad row is among the problem's `errors`, with its line."""
        if invite := self.body.pop("invite"):
            outbox.require_set_up()
        plan = importing.run(self.actor, importing.content_of(self.body.pop("file")), **self.body)
        if plan.problems:
            raise ValidationError({"file": [str(problem) for problem in plan.problems]})
        invite = invite and not self.body["dry_run"]
        people = {
            name: [{"username": c.username, "detail": importing.describe(c)} for c in getattr(plan, name)]
            for name in ("added", "changed")
        }
        invited = invitations.invite_added(self.actor, plan, site_of(request).origin) if invite else 0
        rest = {"unchanged": plan.unchanged, "new_groups": plan.new_groups, "notes": plan.notes}
        return Response(people | rest | {"invited": invited})

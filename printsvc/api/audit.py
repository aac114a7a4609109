"""/audit/: what admins and operators changed, and whose documents they opened."""

from datetime import date

from django.http import HttpResponseBase
from rest_framework import serializers
from rest_framework.exceptions import ValidationError
from rest_framework.request import Request

from jobs.people.access import Role
from jobs.reports import trail
from printsvc.api.endpoint import Endpoint, operation
from printsvc.api.exports import FormatQuery, or_csv, wants_csv
from printsvc.api.fields import Moment, Text
from printsvc.api.pages import PageQuery
from printsvc.downloads import csv_file


def _storable(day: date) -> None:
    if not 1970 <= day.year <= 9000:
        raise ValidationError("The day must lie between 1970 and 9000.")


class AuditQuery(PageQuery, FormatQuery):
    search = Text("Words that must all be in an entry, in any letter case.", max_length=255)
    kind = serializers.ChoiceField(list(trail.KINDS), required=False, help_text="The start of `action`.")
    actor = Text("A user's or a command's name.")
    start = serializers.DateField(required=False, validators=[_storable], help_text="The first day.")
    end = serializers.DateField(required=False, validators=[_storable], help_text="The last day, included.")


class AuditEntrySerializer(serializers.Serializer):
    id = serializers.IntegerField()
    at = Moment()
    actor = serializers.CharField(help_text="Their name at the time, or a command's.")
    actor_id = serializers.IntegerField(allow_null=True, help_text="Tells two holders of a name apart.")
    via = Text("`web`, `rest`, `ipp`, or `server` for a command or a directory sync.", required=True)
    address = Text("The client's. Empty where it is not known.", required=True)
    action = serializers.CharField(help_text="Such as `queue.changed` or `document.downloaded`.")
    subject = Text(required=True)
    before = serializers.DictField(help_text="Only what changed. A secret is `(hidden)`.")
    after = serializers.DictField()


class Audit(Endpoint):
    @operation(
        "List the audit trail", or_csv(AuditEntrySerializer(many=True)), role=Role.ADMIN, query=AuditQuery
    )
    def list(self, request: Request) -> HttpResponseBase:
        """Newest first. CSV has all that match at once."""
        wanted = self.query.keys() & {"search", "kind", "actor", "start", "end"}
        found = trail.entries(self.actor, **{name: self.query[name] for name in wanted})
        if wants_csv(request, self.query):
            return csv_file("audit", trail.as_csv(found))
        return self.get_paginated_response(self.show(AuditEntrySerializer, self.page(found)))

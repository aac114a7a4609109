"""How a job, its documents and its events are shown."""

from typing import Any

from django.db.models import prefetch_related_objects
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from jobs.models import Door, Event, Job
from jobs.reports import status
from jobs.states import STATE_BY_KEYWORD, State
from printsvc.api.endpoint import Endpoint
from printsvc.api.fields import AttributesField, Moment, Text, Words
from printsvc.api.money import Money

JOB_STATES = list(STATE_BY_KEYWORD)


class DocumentSerializer(serializers.Serializer):
    number = serializers.IntegerField()
    name = Text(required=True)
    format = serializers.CharField(help_text="What the content is, whatever was declared.")
    size = serializers.IntegerField(help_text="In bytes.")
    sha256 = serializers.CharField()
    pages = serializers.IntegerField(allow_null=True)


class JobSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    name = serializers.CharField()
    queue = serializers.CharField(source="queue_name")
    printer = Text("Empty until a printer takes the job.", source="printer_name", required=True)
    owner = serializers.CharField(source="user_name")
    anonymous = serializers.BooleanField(help_text="Then `owner` is only what an IPP client claimed.")
    submitted_via = serializers.ChoiceField(Door.values, source="door")
    state = serializers.ChoiceField(JOB_STATES, source="state_keyword")
    state_reasons = serializers.SerializerMethodField(help_text="IPP's job-state-reasons; empty for none.")
    state_message = serializers.SerializerMethodField(help_text="The state, or why the job waits, in words.")
    attributes = AttributesField(help_text="The print options that were accepted, by their IPP names.")
    priority = serializers.IntegerField()
    pages = serializers.IntegerField(allow_null=True, help_text="In its documents.")
    impressions = serializers.IntegerField(
        allow_null=True, help_text="Sides to print, with copies and covers."
    )
    impressions_completed = serializers.IntegerField(allow_null=True, help_text="As the printer counts them.")
    sheets = serializers.IntegerField(
        source="sheets_completed", allow_null=True, help_text="Sheets printed, as the printer counts them."
    )
    cost = Money("Its price while it is unfinished, then what it was charged. Null if free.", allow_null=True)
    warnings = Words()
    documents = DocumentSerializer(many=True)
    documents_kept = serializers.BooleanField(help_text="Whether they can still be fetched or printed again.")
    created_at = Moment()
    processing_at = Moment(allow_null=True)
    completed_at = Moment(allow_null=True, help_text="When it ended, in whichever state.")
    held_until = Moment(allow_null=True)
    expires_at = Moment(allow_null=True, help_text="When it is given up, unless somebody releases it.")

    def get_state_reasons(self, job: Job) -> list[str]:
        return self.context["statuses"][job.id].reasons

    def get_state_message(self, job: Job) -> str:
        return self.context["statuses"][job.id].message


class EventSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    type = serializers.CharField(source="kind", help_text="As in webhooks, such as `job.completed`.")
    state = serializers.SerializerMethodField()
    state_reasons = Words(source="reasons")
    message = Text(required=True)
    actor = Text("Empty when the server acted by itself.", required=True)
    created_at = Moment()

    @extend_schema_field(serializers.ChoiceField(JOB_STATES))
    def get_state(self, event: Event) -> str:
        return State(event.state or 0).keyword


def show_jobs(endpoint: Endpoint, jobs: list[Job]) -> Any:
    """In a fixed number of queries."""
    prefetch_related_objects(jobs, "attribute_rows", "documents")
    return endpoint.show(JobSerializer, jobs, statuses=status.of_each(jobs))


def show_job(endpoint: Endpoint, job: Job) -> Any:
    return show_jobs(endpoint, [job])[0]

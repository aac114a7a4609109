"""The filters of the job list."""

from datetime import datetime

import django_filters as filters
from django import forms
from django.db.models import QuerySet
from django_filters.fields import IsoDateTimeField
from django_filters.rest_framework import FilterSet
from drf_spectacular.drainage import set_override

from jobs import catalog
from jobs.errors import Invalid, NotFound
from jobs.models import Job
from jobs.models.jobs import in_states
from jobs.reports import search
from jobs.states import STATE_BY_KEYWORD, State

Jobs = QuerySet[Job]


class _Repeatable(forms.MultipleChoiceField):
    """Every value given, whatever it is."""

    def valid_value(self, value: str) -> bool:
        return True


class _RepeatableFilter(filters.Filter):
    field_class = _Repeatable

    def __init__(self, *, method: str, help_text: str) -> None:
        super().__init__(method=method)
        set_override(self, "field", {"type": "array", "items": {"type": "string"}, "description": help_text})


class _StorableMoment(IsoDateTimeField):
    def validate(self, value: datetime | None) -> None:
        if value and not 1970 <= value.year <= 9000:
            raise forms.ValidationError("The time must lie between 1970 and 9000.")


class _Moment(filters.IsoDateTimeFilter):
    field_class = _StorableMoment


class JobFilter(FilterSet):
    state = _RepeatableFilter(method="by_state", help_text="One or more states, with commas or repeated.")
    queue = filters.CharFilter(method="by_queue", help_text="A queue's name.")
    printer = filters.CharFilter("printer_name", "iexact", help_text="A printer's name.")
    owner = filters.CharFilter("user_name", help_text="A user's name.")
    search = filters.CharFilter(method="by_text", help_text="Part of a job's name or owner, or its number.")
    attribute = _RepeatableFilter(
        method="by_attribute",
        help_text="`PATH=VALUE`, such as `media-col.media-size.x-dimension=21000`. It may be repeated.",
    )
    outcome_unknown = filters.TypedChoiceFilter(
        method="by_doubt", choices=[("true", "true")], help_text="Only jobs that wait to be settled."
    )
    created_after = _Moment("created_at", "gte", help_text="An ISO 8601 date or time, included.")
    created_before = _Moment("created_at", "lt", help_text="Not included.")
    completed_after = _Moment("completed_at", "gte", help_text="Included.")
    completed_before = _Moment("completed_at", "lt", help_text="Not included.")

    class Meta:
        model = Job
        fields: list[str] = []

    def by_state(self, jobs: Jobs, name: str, values: list[str]) -> Jobs:
        keywords = {word.strip().lower() for value in values for word in value.split(",")} - {""}
        if not keywords <= STATE_BY_KEYWORD.keys():
            raise Invalid(name, f"The states are {', '.join(STATE_BY_KEYWORD)}.")
        return in_states(jobs, {STATE_BY_KEYWORD[word] for word in keywords} or set(State))

    def by_queue(self, jobs: Jobs, name: str, value: str) -> Jobs:
        try:
            return jobs.filter(queue_id=catalog.by_name(value).queue.id)
        except NotFound:  # History outlives a queue.
            return jobs.filter(queue=None, queue_name__iexact=value)

    def by_text(self, jobs: Jobs, name: str, value: str) -> Jobs:
        return search.with_text(jobs, value)

    def by_attribute(self, jobs: Jobs, name: str, values: list[str]) -> Jobs:
        if len(values) > 16 or not all("=" in value and len(value) < 2048 for value in values):
            raise Invalid(name, "Write up to 16 of PATH=VALUE, such as media-col.media-type=stationery.")
        for value in values:
            jobs = search.with_attribute(jobs, *value.split("=", 1))
        return jobs

    def by_doubt(self, jobs: Jobs, name: str, value: str) -> Jobs:
        return search.in_doubt(jobs)

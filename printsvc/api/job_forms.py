"""What the operations on an existing job take, and what acting on many gives."""

from typing import Any

from rest_framework import serializers
from rest_framework.exceptions import ValidationError

from ippcodec import Attributes
from jobs import control
from jobs.models.jobs import PRINT_ORDER
from printsvc.api.fields import Form, JsonObject, Text, TypedQuery, read_attributes
from printsvc.api.job_details import JOB_STATES
from printsvc.api.pages import PageQuery
from printsvc.api.problems import ProblemSerializer

ORDERS = {"newest": ("-id",), "oldest": ("id",), "print": PRINT_ORDER}


class ListQuery(PageQuery, TypedQuery):
    order = serializers.ChoiceField(
        list(ORDERS), default="newest", help_text="`print` is the order in which waiting jobs will start."
    )


class WaitQuery(TypedQuery):
    wait = serializers.FloatField(
        min_value=0,
        max_value=300,
        default=0,
        help_text="Answer when the job has ended or its outcome is unknown, or after this many seconds.",
    )


class JobChangeSerializer(Form):
    name = Text()
    attributes = JsonObject(default=dict, help_text="Options to set. `null` removes one; the others stay.")


class HoldSerializer(Form):
    until = serializers.CharField(
        required=False,
        help_text="An ISO 8601 time, or a job-hold-until keyword such as `night`. Else it awaits release.",
    )

    def validate_until(self, until: str) -> Attributes:
        return read_attributes(
            {"job-hold-until-time" if until[0].isdigit() else "job-hold-until": until}, "until"
        )


def read_changes(given: dict[str, Any]) -> tuple[Attributes, list[str]]:
    """The options to set, and the names of those that `null` removes."""
    options = read_attributes({name: value for name, value in given.items() if value is not None})
    return options, [name for name, value in given.items() if value is None]


class PrintAgainSerializer(Form):
    queue = serializers.CharField(required=False, help_text="The first job's queue, unless given.")
    attributes = JsonObject(required=False, help_text="Options to set. `null` removes one; the others stay.")

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        options, remove = read_changes(attrs.pop("attributes", {}))
        return attrs | {"options": options, "remove": remove}


class ReleaseSerializer(Form):
    printer = serializers.CharField(required=False, help_text="A printer of its queue, to print it there.")


class MoveSerializer(Form):
    queue = serializers.CharField()


class ReorderSerializer(Form):
    before = serializers.IntegerField(
        allow_null=True, help_text="The waiting job to go just ahead of, or `null` to go last."
    )


class SettleSerializer(Form):
    printed = serializers.BooleanField(help_text="True if it came out. False prints it again.")


class BulkSerializer(Form):
    action = serializers.ChoiceField(control.ACTIONS)
    ids = serializers.ListField(child=serializers.IntegerField(), min_length=1, max_length=1000)
    queue = serializers.CharField(required=False, help_text="Where to `move` them.")

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if ("queue" in attrs) != (attrs["action"] == "move"):
            raise ValidationError({"queue": "`move` needs this, and no other action takes it."})
        return attrs


class BulkResultSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    ok = serializers.BooleanField()
    state = serializers.ChoiceField(JOB_STATES, required=False, help_text="If it worked.")
    problem = ProblemSerializer(required=False, help_text="If it did not.")


class BulkResultsSerializer(serializers.Serializer):
    results = BulkResultSerializer(many=True)

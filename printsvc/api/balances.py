"""/balances/ and /policy/: people's money, and the switch that closes the ways around it."""

from typing import Any

from django.contrib.auth.models import User
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from jobs.charging import balances, ledger, terms
from jobs.models import Entry, Period
from jobs.models.money import ZERO
from jobs.people.access import Role
from printsvc.api.endpoint import FINDING, Endpoint, operation
from printsvc.api.fields import Form, Moment, Text, Words
from printsvc.api.job_details import JobSerializer, show_jobs
from printsvc.api.money import Money, balance_field
from printsvc.api.pages import PageQuery
from printsvc.api.problem_types import Kind


class PeriodSerializer(serializers.Serializer):
    period = serializers.ChoiceField(Period.values)
    amount = Money("The sum of the allowances of their groups.")
    left = Money()
    renews_on = serializers.DateField()


class BalanceSerializer(serializers.Serializer):
    username = serializers.CharField()
    balance = balance_field()
    allowances = PeriodSerializer(many=True)
    top_ups = Money("What is left of them.")
    reserved = Money("For unfinished jobs. It is already taken off the balance.")


class EntrySerializer(serializers.Serializer):
    id = serializers.IntegerField()
    kind = serializers.ChoiceField(
        [Entry.Kind.CHARGE.value, Entry.Kind.REFUND.value, Entry.Kind.TOP_UP.value]
    )
    amount = Money("Negative for a charge.")
    job = serializers.IntegerField(source="job_id", allow_null=True)
    note = Text(required=True)
    actor = Text("Empty when the server acted by itself.", required=True)
    created_at = Moment()


class TopUpSerializer(Form):
    amount = Money("A negative one takes back a top-up that is not spent yet.", signed=True)
    note = Text()


class RefundSerializer(Form):
    job = serializers.IntegerField()
    amount = Money("All that it was charged, unless given. With 0 the charge stands.", required=False)
    note = Text()


class PolicyChangeSerializer(Form):
    sign_in_required = serializers.BooleanField(help_text="At every queue, and at new ones.")


class PolicySerializer(PolicyChangeSerializer):
    loopholes = Words(help_text="The queues where not signing in is a way around a rule or an allowance.")


class Balances(Endpoint):
    lookup_url_kwarg = "username"

    def _shown(self, user: User) -> Any:
        funds = ledger.funds(user.id)
        shown = {
            "username": user.username,
            "balance": funds.balance,
            "allowances": funds.periods,
            "top_ups": funds.top_ups,
            "reserved": sum((amount for _, amount in balances.reserving(user)), ZERO),
        }
        return self.show(BalanceSerializer, shown)

    @operation("Read a balance", BalanceSerializer, FINDING)
    def retrieve(self, request: Request, username: str) -> Response:
        """Your own, or anybody's for an operator."""
        return Response(self._shown(balances.holder(self.actor, username)))

    @operation("Read a statement", EntrySerializer(many=True), FINDING, query=PageQuery)
    @action(["get"], detail=True)
    def statement(self, request: Request, username: str) -> Response:
        """Newest first."""
        entries = balances.statement(balances.holder(self.actor, username))
        return self.get_paginated_response(self.show(EntrySerializer, self.page(entries)))

    @operation("Top up a balance", BalanceSerializer, FINDING, role=Role.OPERATOR, body=TopUpSerializer)
    @action(["post"], detail=True, url_path="top-up")
    def top_up(self, request: Request, username: str) -> Response:
        """It is spent after the allowances, and does not lapse."""
        balances.top_up(self.actor, username, **self.body)
        return Response(self._shown(balances.holder(self.actor, username)))


class Refunds(Endpoint):
    @operation(
        "List jobs that may be owed a refund",
        JobSerializer(many=True),
        role=Role.OPERATOR,
        query=PageQuery,
        tags=["balances"],
    )
    def list(self, request: Request) -> Response:
        """They were charged for sides that nobody counted."""
        return self.get_paginated_response(show_jobs(self, self.page(balances.to_review(self.actor))))

    @operation(
        "Refund a job",
        {200: JobSerializer},
        [Kind.NOT_FOUND, Kind.NOT_POSSIBLE],
        role=Role.OPERATOR,
        body=RefundSerializer,
        tags=["balances"],
    )
    def create(self, request: Request) -> Response:
        job = balances.refund(self.actor, self.body.pop("job"), **self.body)
        return Response(show_jobs(self, [job])[0])


class Policy(Endpoint):
    @operation("Read the policy", PolicySerializer, role=Role.ADMIN)
    def retrieve(self, request: Request) -> Response:
        loopholes = [queue.name for queue in terms.loopholes()]
        return Response({"sign_in_required": terms.sign_in_required(), "loopholes": loopholes})

    @operation("Change the policy", PolicySerializer, role=Role.ADMIN, body=PolicyChangeSerializer)
    def partial_update(self, request: Request) -> Response:
        """Turning `sign_in_required` off opens no queue. It lets an admin open one again."""
        terms.require_sign_in(self.actor, self.body["sign_in_required"])
        return self.retrieve(request)

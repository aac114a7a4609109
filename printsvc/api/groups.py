"""/groups/: groups of people."""

from typing import Any

from django.contrib.auth.models import Group
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from jobs.charging import terms
from jobs.people import groups
from jobs.people.access import Role
from printsvc.api.endpoint import CHANGING, FINDING, Endpoint, operation
from printsvc.api.fields import AttributesField, Form
from printsvc.api.money import AllowanceSerializer
from printsvc.api.pages import PageQuery
from printsvc.api.problem_types import Kind


class GroupChangeSerializer(Form):
    name = serializers.CharField(required=False)
    enforced = AttributesField(required=False, help_text="Options for its people's jobs, on every queue.")
    allowance = AllowanceSerializer(required=False, allow_null=True)


class NewGroupSerializer(GroupChangeSerializer):
    name = serializers.CharField()


class GroupSerializer(serializers.Serializer):
    name = serializers.CharField()
    size = serializers.IntegerField(help_text="How many are in it. `users/?group=NAME` lists them.")
    from_directory = serializers.BooleanField()
    enforced = AttributesField()
    allowance = AllowanceSerializer(allow_null=True)

    def to_representation(self, instance: Group) -> dict[str, Any]:
        vars(instance).update(enforced=terms.enforced_by(instance), allowance=terms.allowance_of(instance))
        return super().to_representation(instance)


class Groups(Endpoint):
    lookup_url_kwarg = "name"
    lookup_value_regex = ".+"  # A class may be called 7/8.

    @operation("List groups", GroupSerializer(many=True), role=Role.ADMIN, query=PageQuery)
    def list(self, request: Request) -> Response:
        return self.get_paginated_response(self.show(GroupSerializer, self.page(groups.every(self.actor))))

    @operation(
        "Add a group",
        {201: GroupSerializer},
        [Kind.UNSUPPORTED_OPTION],
        role=Role.ADMIN,
        body=NewGroupSerializer,
    )
    def create(self, request: Request) -> Response:
        group = terms.create_group(self.actor, **self.body)
        return self.created(self.show(GroupSerializer, group), "group", group.name)

    @operation("Read a group", GroupSerializer, FINDING, role=Role.ADMIN)
    def retrieve(self, request: Request, name: str) -> Response:
        return Response(self.show(GroupSerializer, groups.named(self.actor, name)))

    @operation(
        "Change a group",
        GroupSerializer,
        [*FINDING, Kind.UNSUPPORTED_OPTION],
        role=Role.ADMIN,
        body=GroupChangeSerializer,
    )
    def partial_update(self, request: Request, name: str) -> Response:
        group = terms.update_group(self.actor, groups.named(self.actor, name).id, **self.body)
        return Response(self.show(GroupSerializer, group))

    @operation("Remove a group", {204: None}, CHANGING, role=Role.ADMIN)
    def destroy(self, request: Request, name: str) -> Response:
        """Its people stay. A group to which a queue is limited cannot be removed."""
        groups.remove(self.actor, groups.named(self.actor, name).id)
        return Response(status=204)

"""/users/: people, one by one and many at once."""

from typing import Any

from django.contrib.auth.models import User
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from jobs.charging import ledger
from jobs.models.directory import LDAP
from jobs.people import accounts
from jobs.people.access import Role
from printsvc.api.endpoint import CHANGING, FINDING, Endpoint, operation
from printsvc.api.fields import Form, Moment, Text, Words
from printsvc.api.money import balance_field
from printsvc.api.pages import PageQuery
from printsvc.api.problem_types import Kind
from printsvc.mail import invitations
from printsvc.web.addresses import site_of

_ROLES = ["member", "operator", "admin"]


class RoleField(serializers.ChoiceField):
    def __init__(self, **options: Any) -> None:
        super().__init__(_ROLES, **options)

    def to_internal_value(self, data: Any) -> Any:
        return Role[super().to_internal_value(data).upper()]


class UserChangeSerializer(Form):
    name = Text("The person's full name.")
    email = Text()
    role = RoleField(required=False)
    groups = Words(required=False, help_text="Names of groups that exist. They replace the person's own.")
    active = serializers.BooleanField(required=False, help_text="Whether they can sign in and print.")
    password = serializers.CharField(required=False, trim_whitespace=False, max_length=1024, write_only=True)


class NewUserSerializer(UserChangeSerializer):
    username = serializers.CharField(help_text="Letters, digits and `@.+-_`.")


class UserSerializer(serializers.Serializer):
    username = serializers.CharField()
    name = Text(source="get_full_name", required=True)
    email = Text(required=True)
    role = serializers.SerializerMethodField()
    groups = serializers.SerializerMethodField()
    active = serializers.BooleanField(source="is_active")
    directory = serializers.SerializerMethodField(help_text="Where they come from. Null for a local account.")
    last_sign_in = Moment(source="last_login", allow_null=True)
    balance = balance_field()

    @extend_schema_field(RoleField)
    def get_role(self, user: User) -> str:
        return Role.of(user).name.lower()

    def get_groups(self, user: User) -> list[str]:
        return sorted(group.name for group in user.groups.all())

    @extend_schema_field(serializers.ChoiceField(["ldap", "oidc"], allow_null=True))
    def get_directory(self, user: User) -> str | None:
        return {"": None, LDAP: "ldap"}.get(accounts.source_of(user), "oidc")


class UserQuery(PageQuery):
    search = Text("Part of a user name, name or e-mail address.")
    group = Text()
    role = RoleField(required=False)
    active = serializers.BooleanField(required=False)


class UserNamesSerializer(Form):
    users = Words(min_length=1, max_length=10_000, help_text="User names.")


class PasswordLinksSerializer(serializers.Serializer):
    links = serializers.DictField(child=serializers.CharField(), help_text="By user name.")


class UserActionSerializer(UserNamesSerializer):
    action = serializers.ChoiceField([*accounts.ACTIONS, "invite"])
    group = Text("For `add-to-group` and `remove-from-group`.")
    role = RoleField(required=False, help_text="For `set-role`.")


class UserActionResultSerializer(serializers.Serializer):
    changed = serializers.IntegerField(help_text="How many were not that way already.")


def _shown(endpoint: Endpoint, users: list[User]) -> Any:
    funds = ledger.funds_of_each([user.id for user in users])
    for user in users:
        vars(user)["balance"] = funds[user.id].balance
    return endpoint.show(UserSerializer, users)


class Users(Endpoint):
    lookup_url_kwarg = "username"

    @operation("List users", UserSerializer(many=True), role=Role.ADMIN, query=UserQuery)
    def list(self, request: Request) -> Response:
        filters = {name: self.query[name] for name in ("group", "role", "active") if name in self.query}
        found = accounts.matching(accounts.users(self.actor), self.query.get("search", ""), **filters)
        return self.get_paginated_response(_shown(self, self.page(accounts.detailed(found))))

    @operation("Add a user", {201: UserSerializer}, role=Role.ADMIN, body=NewUserSerializer)
    def create(self, request: Request) -> Response:
        """Without a password they cannot sign in until they are given one, or invited."""
        user = accounts.create_user(self.actor, **self.body)
        return self.created(_shown(self, [user])[0], "user", user.username)

    @operation("Read a user", UserSerializer, FINDING, role=Role.ADMIN)
    def retrieve(self, request: Request, username: str) -> Response:
        return Response(_shown(self, [accounts.user_named(self.actor, username)])[0])

    @operation("Change a user", UserSerializer, CHANGING, role=Role.ADMIN, body=UserChangeSerializer)
    def partial_update(self, request: Request, username: str) -> Response:
        user = accounts.update_user(self.actor, accounts.user_named(self.actor, username).id, **self.body)
        return Response(_shown(self, [user])[0])

    @operation("Remove a user", {204: None}, CHANGING, role=Role.ADMIN)
    def destroy(self, request: Request, username: str) -> Response:
        """Their jobs stay, for operators to see."""
        accounts.remove_user(self.actor, accounts.user_named(self.actor, username).id)
        return Response(status=204)


class UserActions(Endpoint):
    # Not under users/, where any word may be somebody's name.
    @operation(
        "Act on many users",
        {200: UserActionResultSerializer},
        [Kind.NOT_POSSIBLE],
        role=Role.ADMIN,
        body=UserActionSerializer,
        tags=["users"],
    )
    def create(self, request: Request) -> Response:
        """On all of them, or if one is refused, on none.

        `invite` mails a link to choose a password to each who has an address and a local account that is on.
        """
        found = accounts.users_named(self.actor, self.body.pop("users"))
        if self.body["action"] == "invite":
            return Response({"changed": invitations.invite(self.actor, found, site_of(request).origin)})
        return Response({"changed": accounts.act(self.actor, found, **self.body)})

    @operation(
        "Make links to choose a password",
        PasswordLinksSerializer,
        role=Role.ADMIN,
        body=UserNamesSerializer,
        tags=["users"],
    )
    @action(["post"], detail=False, url_path="password-links")
    def password_links(self, request: Request) -> Response:
        """For each who has a local account and no password yet. A link works once, for three days."""
        found = accounts.users_named(self.actor, self.body["users"])
        links = invitations.links(self.actor, found, site_of(request).origin)
        return Response({"links": {user.username: link for user, link in links}})

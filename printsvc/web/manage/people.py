"""Users and groups."""

from typing import Any

from django import forms
from django.contrib.auth import update_session_auth_hash
from django.core.paginator import Paginator
from django.db.models import Count
from django.http import HttpRequest, HttpResponse, QueryDict
from django.urls import reverse

from jobs.people import accounts
from jobs.people.access import Actor, Role
from printsvc.web.manage.editing import FORM, done, form_page, posted
from printsvc.web.pages import action, page, render

_PAGE_SIZE = 50
_ROLES = [
    (Role.MEMBER.value, "Member: prints, and sees their own jobs"),
    (Role.OPERATOR.value, "Operator: also runs the queues, and sees every job and document"),
    (Role.ADMIN.value, "Admin: also sets up printers, queues, people and webhooks"),
]


class PersonForm(forms.Form):
    username = forms.CharField(
        label="User name", max_length=150, widget=forms.TextInput({"autocomplete": "off"})
    )
    password = forms.CharField(
        strip=False, max_length=1024, widget=forms.PasswordInput({"autocomplete": "new-password"})
    )
    role = forms.TypedChoiceField(
        choices=_ROLES, coerce=lambda text: Role(int(text)), widget=forms.RadioSelect, initial=1
    )
    groups = forms.MultipleChoiceField(required=False, widget=forms.CheckboxSelectMultiple)
    active = forms.BooleanField(label="Can sign in and print", required=False)

    def __init__(self, actor: Actor, data: QueryDict | None, initial: dict[str, Any] | None = None) -> None:
        super().__init__(data, initial=initial)
        del self.fields["username" if initial else "active"]
        if initial:
            password = self.fields["password"]
            password.label, password.required, password.help_text = (
                "New password",
                False,
                "Left empty, it stays.",
            )
        if names := list(accounts.groups(actor).values_list("name", flat=True)):
            self.fields["groups"].choices = [(name, name) for name in names]  # type: ignore[attr-defined]
        else:
            del self.fields["groups"]


@page(Role.ADMIN)
def every(request: HttpRequest, actor: Actor) -> HttpResponse:
    text = request.GET.get("q", "").strip()
    users = accounts.users(actor).prefetch_related("groups")
    users = users.filter(username__icontains=text) if text.isprintable() else users.none()
    shown = Paginator(users, _PAGE_SIZE).get_page(request.GET.get("page"))
    context = {
        "q": text,
        "page": shown,
        "people": [(user, Role.of(user).name.capitalize()) for user in shown],
        "groups": accounts.groups(actor).annotate(size=Count("user")),
    }
    return render(request, "manage/people.html", context)


def _to_people(request: HttpRequest, message: str) -> HttpResponse:
    return done(request, reverse("manage:people"), message)


@page(Role.ADMIN, methods=FORM)
def add(request: HttpRequest, actor: Actor) -> HttpResponse:
    def save(values: dict[str, Any]) -> HttpResponse:
        user = accounts.create_user(
            actor, values["username"], values["password"], values["role"], values.get("groups", [])
        )
        return _to_people(request, f"{user.username} can now sign in.")

    up = ("People", reverse("manage:people"))
    return form_page(
        request, PersonForm(actor, posted(request)), save, heading="Add a person", up=up, submit="Add"
    )


@page(Role.ADMIN, methods=FORM)
def edit(request: HttpRequest, actor: Actor, user_id: int) -> HttpResponse:
    user = accounts.user(actor, user_id)
    initial = {
        "role": Role.of(user).value,
        "active": user.is_active,
        "groups": [g.name for g in user.groups.all()],
    }

    def save(values: dict[str, Any]) -> HttpResponse:
        saved = accounts.update_user(actor, user_id, group_names=values.pop("groups", []), **values)
        if saved == actor.user:
            update_session_auth_hash(request, saved)
        return _to_people(request, f"{saved.username} is saved.")

    return form_page(
        request,
        PersonForm(actor, posted(request), initial),
        save,
        heading=user.username,
        up=("People", reverse("manage:people")),
        removal=(
            "Remove this person",
            "Their tokens stop working. Their jobs stay.",
            reverse("manage:person-remove", args=[user_id]),
        ),
    )


@action(Role.ADMIN)
def remove(request: HttpRequest, actor: Actor, user_id: int) -> HttpResponse:
    accounts.remove_user(actor, user_id)
    return _to_people(request, "The person is removed.")


@action(Role.ADMIN)
def add_group(request: HttpRequest, actor: Actor) -> HttpResponse:
    group = accounts.create_group(actor, request.POST.get("name", ""))
    return _to_people(request, f"{group.name} is made. Open a person to put them in it.")


@action(Role.ADMIN)
def remove_group(request: HttpRequest, actor: Actor, group_id: int) -> HttpResponse:
    accounts.remove_group(actor, group_id)
    return _to_people(request, "The group is removed.")

"""The list of people, and each one's page."""

import html
from typing import Any

import segno
from django import forms
from django.conf import settings
from django.contrib.auth import update_session_auth_hash
from django.contrib.auth.models import User
from django.core.paginator import Paginator
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, QueryDict
from django.urls import reverse
from django.utils.safestring import SafeString

from jobs.errors import Invalid, NotPossible
from jobs.people import accounts
from jobs.people.access import Actor, Role
from printsvc.mail import invitations
from printsvc.web.addresses import site_of
from printsvc.web.manage.editing import FORM, done, form_page, posted
from printsvc.web.pages import action, back, page, render

_PAGE_SIZE = 50
_MOST_SLIPS = 500
_MOST_BOXES = 24  # With more groups, a person's page has boxes for their own, and a field for another.
_ROLES = [
    (Role.MEMBER.value, "Member: prints, and sees their own jobs"),
    (Role.OPERATOR.value, "Operator: also runs the queues, and sees every job and document"),
    (Role.ADMIN.value, "Admin: also sets up printers, queues, people and webhooks"),
]
_ROLE_NAMED = {role.name.lower(): role for role in Role if role}
_DONE = {
    "add-to-group": "Added {people} to {group}.",
    "remove-from-group": "Took {people} out of {group}.",
    "set-role": "Changed the role of {people}.",
    "turn-on": "Turned {people} on.",
    "turn-off": "Turned {people} off.",
    "remove": "Removed {people}.",
}


class PersonForm(forms.Form):
    username = forms.CharField(
        label="User name", max_length=150, widget=forms.TextInput({"autocomplete": "off"})
    )
    name = forms.CharField(label="Full name", max_length=150, required=False)
    email = forms.EmailField(label="E-mail", required=False, widget=forms.EmailInput({"autocomplete": "off"}))
    password = forms.CharField(
        strip=False, max_length=1024, widget=forms.PasswordInput({"autocomplete": "new-password"})
    )
    role = forms.TypedChoiceField(
        choices=_ROLES, coerce=lambda text: Role(int(text)), widget=forms.RadioSelect, initial=1
    )
    groups = forms.MultipleChoiceField(required=False, widget=forms.CheckboxSelectMultiple)
    join = forms.CharField(
        label="Add to the group", required=False, widget=forms.TextInput({"list": "group-names"})
    )
    active = forms.BooleanField(label="Can sign in and print", required=False)

    def __init__(self, actor: Actor, data: QueryDict | None, user: User | None = None) -> None:
        super().__init__(data)
        del self.fields["username" if user else "active"]
        names = list(accounts.groups(actor).values_list("name", flat=True))
        if len(names) > _MOST_BOXES:
            self.other_groups = _options(names)
            names = sorted(group.name for group in user.groups.all()) if user else []
        else:
            del self.fields["join"]
        if names:
            self.fields["groups"].choices = [(name, name) for name in names]  # type: ignore[attr-defined]
        else:
            del self.fields["groups"]
        if user:
            self._show(user)
        elif settings.EMAIL_URL:
            self.fields["password"].required = False
            self.fields["password"].help_text = "Left empty, they are invited by e-mail to choose one."

    def clean(self) -> dict[str, Any]:
        if name := self.cleaned_data.pop("join", ""):
            self.cleaned_data["groups"] = [*self.cleaned_data.get("groups", ()), name]
        return self.cleaned_data

    def _show(self, user: User) -> None:
        self.initial = {
            "name": user.get_full_name(),
            "email": user.email,
            "role": Role.of(user).value,
            "active": user.is_active,
            "groups": [group.name for group in user.groups.all()],
        }
        password = self.fields["password"]
        password.label, password.required = "New password", False
        password.help_text = "Left empty, it stays." if user.has_usable_password() else "They have none yet."
        if accounts.source_of(user):
            del self.fields["password"]
            for name in ("name", "email", *["role"] * accounts.roles_come_from_the_directory()):
                self.fields[name].disabled = True
                self.fields[name].help_text = "From the directory."


def _matching(actor: Actor, query: QueryDict) -> QuerySet[User]:
    show = query.get("show", "")
    return accounts.matching(
        accounts.users(actor),
        query.get("q", ""),
        query.get("group", ""),
        _ROLE_NAMED.get(show),
        False if show == "off" else None,
    )


def _options(names: list[str], value: str = "", label: str = "", *, chosen: str = "") -> SafeString:
    """With a school's hundreds of groups, a template's loops would take longer than the rest of the page."""
    selected = html.escape(chosen)
    options = (
        f'<option value="{value}{name}"{" selected" * (name == selected)}>{label}{name}</option>'
        for name in map(html.escape, names)
    )
    return SafeString("".join(options))


def listing(request: HttpRequest, actor: Actor, **fixed: str) -> dict[str, Any]:
    """What people/table.html needs. `fixed` are filters that the page itself sets."""
    query = request.GET.copy()
    query.update(fixed)
    names = list(accounts.groups(actor).values_list("name", flat=True))
    found = accounts.detailed(_matching(actor, query))
    # A search reads every row, fastest as they lie. Where one page holds its result, once is enough.
    few = list(found.order_by()[: _PAGE_SIZE + 1]) if query.get("q") else None
    rows = found if few is None or len(few) > _PAGE_SIZE else sorted(few, key=User.get_username)
    shown = Paginator(rows, _PAGE_SIZE).get_page(query.get("page"))
    return {
        "filters": {name: query.get(name, "") for name in ("q", "group", "show")},
        "page": shown,
        "people": [(user, Role.of(user).name.capitalize()) for user in shown],
        "to_filter": "" if "group" in fixed else _options(names, chosen=query.get("group", "")),
        "to_join": _options(names, "add-to-group:", "Add to "),
        "to_leave": _options(
            names if "group" not in fixed else [fixed["group"]], "remove-from-group:", "Take out of "
        ),
    }


@page(Role.ADMIN)
def every(request: HttpRequest, actor: Actor) -> HttpResponse:
    return render(request, "people/list.html", listing(request, actor))


@action(Role.ADMIN)
def act(request: HttpRequest, actor: Actor) -> HttpResponse:
    """On those who are ticked, or on all who match the list's filters."""
    if "everyone" in request.POST:
        found = _matching(actor, request.POST)
    elif ids := [text for text in request.POST.getlist("person") if text.isdecimal() and len(text) < 10]:
        found = accounts.users(actor).filter(id__in=map(int, ids))
    else:
        raise Invalid("person", "Tick some people first.")
    what, _, value = request.POST.get("act", "").partition(":")
    if what == "invite":
        return _invite(request, actor, found)
    if what == "slips":
        return _slips(request, actor, found)
    count = accounts.act(actor, found, what, group=value, role=_ROLE_NAMED.get(value))
    message = _DONE[what].format(people=count_of_people(count), group=value)
    return back(request, message, fallback=reverse("manage:people"))


def _slips(request: HttpRequest, actor: Actor, found: QuerySet[User]) -> HttpResponse:
    site = site_of(request)
    if not (links := invitations.links(actor, found, site.origin)):
        raise NotPossible("Slips are for people who have no password yet, and are not from a directory.")
    if len(links) > _MOST_SLIPS:
        raise NotPossible(f"Make at most {_MOST_SLIPS} slips at a time, such as one group’s.")
    # Choosing the best mask would take most of the time.
    codes = (segno.make_qr(link, mask=0).svg_data_uri(light="#fff", omitsize=True) for _, link in links)
    slips = [(user, link, code) for (user, link), code in zip(links, codes, strict=True)]
    return render(request, "people/slips.html", {"slips": slips, "site": site})


def _invite(request: HttpRequest, actor: Actor, found: QuerySet[User]) -> HttpResponse:
    count = invitations.invite(actor, found, site_of(request).origin)
    message = f"Invited {count_of_people(count)}."
    if others := found.count() - count:
        message += f" Left out {others:,}: turned off, from the directory, or with no address."
    return back(request, message, fallback=reverse("manage:people"))


@action(Role.ADMIN)
def invite(request: HttpRequest, actor: Actor, user_id: int) -> HttpResponse:
    return _invite(request, actor, User.objects.filter(id=accounts.user(actor, user_id).id))


def count_of_people(count: int) -> str:
    return "1 person" if count == 1 else f"{count:,} people"


def _to_people(request: HttpRequest, message: str) -> HttpResponse:
    return done(request, reverse("manage:people"), message)


@page(Role.ADMIN, methods=FORM)
def add(request: HttpRequest, actor: Actor) -> HttpResponse:
    def save(values: dict[str, Any]) -> HttpResponse:
        if not values["password"] and not values["email"]:
            raise Invalid("email", "Give an address for the invitation, or a password.")
        user = accounts.create_user(actor, **values)
        if not values["password"]:
            invitations.invite(actor, User.objects.filter(id=user.id), site_of(request).origin)
            return _to_people(request, f"{user.username} is invited.")
        return _to_people(request, f"{user.username} can now sign in.")

    up = ("People", reverse("manage:people"))
    return form_page(
        request,
        PersonForm(actor, posted(request)),
        save,
        "people/person.html",
        heading="Add a person",
        up=up,
        submit="Add",
    )


@page(Role.ADMIN, methods=FORM)
def edit(request: HttpRequest, actor: Actor, user_id: int) -> HttpResponse:
    user = accounts.user(actor, user_id)

    def save(values: dict[str, Any]) -> HttpResponse:
        saved = accounts.update_user(actor, user_id, **values)
        if saved == actor.user:
            update_session_auth_hash(request, saved)
        return _to_people(request, f"{saved.username} is saved.")

    return form_page(
        request,
        PersonForm(actor, posted(request), user),
        save,
        "people/person.html",
        person=user,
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

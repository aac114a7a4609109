"""The list of groups, and each one's page."""

from typing import Any

from django import forms
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.urls import reverse

from jobs.people import groups
from jobs.people.access import Actor, Role
from printsvc.web.manage.editing import FORM, done, form_page, posted
from printsvc.web.pages import action, page, render
from printsvc.web.people import users

_PAGE_SIZE = 25


class GroupForm(forms.Form):
    name = forms.CharField(max_length=150)


@page(Role.ADMIN)
def every(request: HttpRequest, actor: Actor) -> HttpResponse:
    shown = Paginator(groups.every(actor), _PAGE_SIZE).get_page(request.GET.get("page"))
    return render(request, "people/groups.html", {"page": shown})


@action(Role.ADMIN)
def add(request: HttpRequest, actor: Actor) -> HttpResponse:
    group = groups.create(actor, request.POST.get("name", ""))
    return done(request, reverse("manage:group", args=[group.id]), f"{group.name} is made.")


@page(Role.ADMIN)
def one(request: HttpRequest, actor: Actor, group_id: int) -> HttpResponse:
    group = groups.get(actor, group_id)
    context = {"group": group, "queues": group.queues.order_by("key")}
    return render(request, "people/group.html", context | users.listing(request, actor, group=group.name))


@page(Role.ADMIN, methods=FORM)
def edit(request: HttpRequest, actor: Actor, group_id: int) -> HttpResponse:
    group, its_page = groups.get(actor, group_id), reverse("manage:group", args=[group_id])
    form = GroupForm(posted(request), initial={"name": group.name})
    if groups.from_directory(group):
        form.fields["name"].disabled, form.fields["name"].help_text = True, "From the directory."

    def save(values: dict[str, Any]) -> HttpResponse:
        return done(request, its_page, f"{groups.update(actor, group_id, **values).name} is saved.")

    removal = ("Remove this group", "Its people stay.", reverse("manage:group-remove", args=[group_id]))
    return form_page(
        request, form, save, heading="Group settings", up=(group.name, its_page), removal=removal
    )


@action(Role.ADMIN)
def remove(request: HttpRequest, actor: Actor, group_id: int) -> HttpResponse:
    groups.remove(actor, group_id)
    return done(request, reverse("manage:groups"), "The group is removed.")

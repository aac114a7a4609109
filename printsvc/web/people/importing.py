"""Importing a class list: upload it, see what it would change, and confirm."""

import base64
from typing import Any

from django import forms
from django.conf import settings
from django.contrib.sessions.backends.db import SessionStore
from django.http import HttpRequest, HttpResponse
from django.urls import reverse

from jobs.errors import NotPossible
from jobs.people.access import Actor, Role
from jobs.people.importing import plan as importing
from jobs.people.importing.code_pages import CODE_PAGES
from jobs.storage.database import write_rows
from printsvc.mail import invitations
from printsvc.web.addresses import site_of
from printsvc.web.manage.editing import FORM, done, posted
from printsvc.web.pages import action, page, refusals_into, render

_MOST_SHOWN = 200
_KEPT = 3600
_ENCODINGS = {"": "Work it out", "utf-8": "UTF-8", **CODE_PAGES}


class UploadForm(forms.Form):
    file = forms.FileField(label="CSV file", allow_empty_file=True)
    encoding = forms.ChoiceField(choices=list(_ENCODINGS.items()), required=False)
    replace_groups = forms.BooleanField(
        label="Take people out of the groups that their row does not name", required=False
    )


def _page(
    request: HttpRequest, form: UploadForm, plan: importing.Plan | None = None, key: str = ""
) -> HttpResponse:
    context: dict[str, Any] = {"form": form, "plan": plan, "key": key}
    if plan:
        # Changes first: among a new year's pupils, it is they that need a look.
        people = [*plan.changed, *plan.added]
        context["problems"] = plan.problems[:_MOST_SHOWN]
        context["people"] = [(change, importing.describe(change)) for change in people[:_MOST_SHOWN]]
        context["more"] = max(len(plan.problems or people) - _MOST_SHOWN, 0)
        context["with_role"] = [
            change.username
            for change in people
            if change.after and change.after.role > (change.before.role if change.before else Role.MEMBER)
        ]
    return render(
        request, "people/import.html", context, status=400 if form.errors or (plan and plan.problems) else 200
    )


@page(Role.ADMIN, methods=FORM)
def upload(request: HttpRequest, actor: Actor) -> HttpResponse:
    form = UploadForm(posted(request), request.FILES or None)
    if form.is_valid():
        with refusals_into(form):
            choices = dict(form.cleaned_data)
            content = importing.content_of(choices.pop("file"))
            plan = importing.run(actor, content, dry_run=True, **choices)
            if plan.problems or not plan.people:
                return _page(request, form, plan)
            # Too large for a form. A session of its own is seen by every process, and ends by itself.
            kept = SessionStore()
            kept.update(
                {"importer": actor.name, "file": base64.b64encode(content).decode(), "choices": choices}
            )
            kept.set_expiry(_KEPT)
            with write_rows():
                kept.save()
            return _page(request, form, plan, kept.session_key or "")
    return _page(request, form)


@action(Role.ADMIN)
def confirm(request: HttpRequest, actor: Actor) -> HttpResponse:
    key = request.POST.get("key", "")
    kept = SessionStore(key if key.isalnum() else None)
    if kept.get("importer") != actor.name:
        raise NotPossible("That preview is used up, or too old. Upload the file again.")
    plan = importing.run(actor, base64.b64decode(kept["file"]), dry_run=False, **kept["choices"])
    with write_rows():
        kept.delete()
    if plan.problems:  # Something has changed since the preview.
        return _page(request, UploadForm(), plan)
    message = f"Imported: {plan.summary}."
    if "invite" in request.POST and settings.EMAIL_URL:
        message += f" {invitations.invite_added(actor, plan, site_of(request).origin):,} invited."
    return done(request, reverse("manage:people"), message)

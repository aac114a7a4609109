"""The audit trail: searching it, and CSV."""

import json
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse, HttpResponseBase

from jobs.models import AuditEntry, Door
from jobs.people.access import Actor, Role
from jobs.people.audit import SERVER
from jobs.reports import trail
from printsvc.downloads import csv_file
from printsvc.web import paging
from printsvc.web.manage.usage_pages import DayField, values_of
from printsvc.web.pages import page, render

_WAYS = {**dict(Door.choices), SERVER: "On the server"}


class FilterForm(forms.Form):
    search = forms.CharField(label="Person, name or value", required=False, max_length=255)
    kind = forms.ChoiceField(label="About", required=False, choices=[("", "Anything"), *trail.KINDS.items()])
    start = DayField(label="From", required=False)
    end = DayField(label="To", required=False)


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(map(_text, value)) or "none"
    if isinstance(value, dict) and value:
        return json.dumps(value, ensure_ascii=False)
    return "none" if value in (None, "", {}) else str(value)


def _shown(entry: AuditEntry) -> dict[str, Any]:
    both = entry.before and entry.after
    changes = [
        (name.replace("_", " "), *(_text(side[name]) if side else "" for side in (entry.before, entry.after)))
        for name, value in (entry.before | entry.after).items()
        if both or value not in (None, "", [], {})
    ]
    action = f"{entry.kind} {entry.verb}".replace("_", " ")
    return {"entry": entry, "action": action, "via": _WAYS.get(entry.via, ""), "changes": changes}


@page(Role.ADMIN)
def every(request: HttpRequest, actor: Actor) -> HttpResponse:
    form = FilterForm(request.GET)
    if not form.is_valid():
        return render(request, "manage/audit.html", {"form": form}, status=400)
    shown = paging.newest_first(request, trail.entries(actor, **form.cleaned_data))
    return render(
        request, "manage/audit.html", {"form": form, "page": shown, "rows": [*map(_shown, shown.rows)]}
    )


@page(Role.ADMIN)
def download(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    return csv_file("audit", trail.as_csv(trail.entries(actor, **values_of(FilterForm(request.GET)))))

"""Usage, as a chart and as CSV."""

from datetime import date, timedelta
from typing import Any

from django import forms
from django.core.validators import MaxValueValidator, MinValueValidator
from django.http import HttpRequest, HttpResponse
from django.utils import timezone

from jobs.errors import Invalid
from jobs.people.access import Actor, Role
from jobs.reports import usage
from printsvc.web.pages import page, render

_DAYS = 30
_LONGEST = 731
_RANKED = 25


class DayField(forms.DateField):
    widget = forms.DateInput({"type": "date"}, format="%Y-%m-%d")
    default_validators = [MinValueValidator(date(2000, 1, 1)), MaxValueValidator(date(2999, 1, 1))]


class PeriodForm(forms.Form):
    start = DayField(label="From")
    end = DayField(label="To")

    @classmethod
    def of(cls, request: HttpRequest) -> "PeriodForm":
        today = timezone.localdate()
        usual = {"start": today - timedelta(days=_DAYS - 1), "end": today}
        return cls({name: request.GET.get(name) or day for name, day in usual.items()})

    def clean(self) -> None:
        if (
            not self.errors
            and not 0 <= (self.cleaned_data["end"] - self.cleaned_data["start"]).days <= _LONGEST
        ):
            self.add_error("end", "Choose an end no earlier than the start, and within two years of it.")


def _with_shares(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """`share` is a row's pages as a percentage of the largest row's."""
    most = max((row["pages"] for row in rows), default=0) or 1
    return [row | {"share": round(100 * row["pages"] / most, 1)} for row in rows]


@page(Role.ADMIN)
def report(request: HttpRequest, actor: Actor) -> HttpResponse:
    form = PeriodForm.of(request)
    if not form.is_valid():
        return render(request, "manage/usage.html", {"form": form}, status=400)
    start, end = form.cleaned_data["start"], form.cleaned_data["end"]
    by_day = {row["day"]: row for row in usage.report(actor, ["day"], start, end)}
    days = [start + timedelta(days=number) for number in range((end - start).days + 1)]
    ranked = {
        by: sorted(usage.report(actor, [by], start, end), key=lambda row: -row["pages"])
        for by in ("person", "queue")
    }
    context = {
        "form": form,
        "totals": {figure: sum(row[figure] for row in by_day.values()) for figure in usage.FIGURES},
        "days": _with_shares([by_day.get(day, {"day": day, "pages": 0, "jobs": 0}) for day in days]),
        "busiest": max(by_day.values(), key=lambda row: row["pages"], default=None),
        "people": len(ranked["person"]),
        "rankings": [
            (by, _with_shares([row | {"name": row[by]} for row in rows[:_RANKED]]), len(rows[_RANKED:]))
            for by, rows in ranked.items()
        ],
    }
    return render(request, "manage/usage.html", context)


@page(Role.ADMIN)
def download(request: HttpRequest, actor: Actor) -> HttpResponse:
    form = PeriodForm.of(request)
    if not form.is_valid():
        raise Invalid("start", "That period is not valid.")
    start, end = form.cleaned_data["start"], form.cleaned_data["end"]
    text = usage.as_csv(usage.report(actor, usage.GROUPINGS, start, end), usage.GROUPINGS)
    disposition = f'attachment; filename="usage-{start}-to-{end}.csv"'
    return HttpResponse(text, "text/csv; charset=utf-8", headers={"Content-Disposition": disposition})

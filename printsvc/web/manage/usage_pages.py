"""Usage: a chart, a table by person, group, queue or printer, the jobs behind a row, and CSV."""

from datetime import date, timedelta
from typing import Any
from urllib.parse import urlencode

from django import forms
from django.core.paginator import Paginator
from django.core.validators import MaxValueValidator, MinValueValidator
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.urls import reverse
from django.utils import timezone

from jobs.errors import Invalid
from jobs.people.access import Actor, Role
from jobs.reports import figures, job_list, usage
from jobs.reports.figures import Row
from printsvc.downloads import csv_file
from printsvc.web import paging
from printsvc.web.manage import usage_chart
from printsvc.web.pages import page, render

_DAYS = 30
_ROWS = 25
MOST_RANKED = 10_000  # To rank people or groups is to read every job. With more, that waits to be asked for.


class DayField(forms.DateField):
    widget = forms.DateInput({"type": "date"}, format="%Y-%m-%d")
    default_validators = [MinValueValidator(date(2000, 1, 1)), MaxValueValidator(date(2999, 1, 1))]


class PeriodForm(forms.Form):
    start = DayField(label="From")
    end = DayField(label="To")
    by = forms.ChoiceField(choices=[(n, n) for n in usage.NAMES], required=False, widget=forms.HiddenInput)

    def __init__(self, request: HttpRequest) -> None:
        today = timezone.localdate()
        usual = {"start": today - timedelta(days=_DAYS - 1), "end": today, "by": ""}
        super().__init__({name: request.GET.get(name) or value for name, value in usual.items()})

    def clean(self) -> None:
        if not self.errors and self.cleaned_data["end"] < self.cleaned_data["start"]:
            self.add_error("end", "Choose an end no earlier than the start.")


def values_of(form: forms.Form) -> dict[str, Any]:
    """For an answer that has no place to show the form."""
    for name, errors in form.errors.items():
        raise Invalid(name, f"{form[name].label}: {errors[0]}")
    return form.cleaned_data


def _link(start: date, end: date, **names: str) -> str:
    return f"{reverse('manage:usage-jobs')}?{urlencode({'start': start, 'end': end, **names})}"


@page(Role.ADMIN)
def report(request: HttpRequest, actor: Actor) -> HttpResponse:
    form = PeriodForm(request)
    if not form.is_valid():
        return render(request, "manage/usage.html", {"form": form}, status=400)
    start, end, by = form.cleaned_data["start"], form.cleaned_data["end"], form.cleaned_data["by"] or "person"
    personal = by in ("person", "group")
    days = usage.report(actor, ["day"] if personal else ["day", by], start, end)
    totals, bars = figures.total(days), usage_chart.bars(days, start, end)
    context: dict[str, Any] = {"form": form, "by": by, "tabs": usage.NAMES, "totals": totals}
    if personal and totals["jobs"] > MOST_RANKED and request.GET.get("order") != "pages":
        begin = request.GET.get("from", "").replace("\0", "")
        rows, following = usage.by_name(actor, by, start, end, begin=begin, size=_ROWS)
        context |= {"by_name": True, "begin": begin, "following": following}
    else:
        every = usage.report(actor, [by], start, end) if personal else figures.merged(days, [by])
        shown = Paginator(sorted(every, key=lambda row: -row["pages"]), _ROWS).get_page(
            request.GET.get("page")
        )
        rows, context["page"] = list(shown), shown
    context |= {
        "priced": "cost" in figures.names(),
        "all_jobs": _link(start, end),
        "unit": usage_chart.unit(start, end),
        "bars": [bar | {"link": _link(bar["start"], bar["end"])} if bar["jobs"] else bar for bar in bars],
        "busiest": max(bars, key=lambda bar: bar["pages"]),
        "rows": [row | {"name": row[by], "link": _link(start, end, **{by: row[by]})} for row in rows],
        "most": max((row["pages"] for row in rows), default=0) or 1,
    }
    return render(request, "manage/usage.html", context)


@page(Role.ADMIN)
def download(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    start, end, chosen = values_of(PeriodForm(request)).values()
    by = [chosen] if chosen else usage.GROUPINGS
    text = usage.as_csv(usage.report(actor, by, start, end), by, detailed=bool(chosen))
    return csv_file(f"usage-{start}-to-{end}", text)


@page(Role.ADMIN)
def jobs(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    start, end, _ = values_of(PeriodForm(request)).values()
    names = {name: request.GET[name] for name in usage.NAMES if name in request.GET}
    found = usage.jobs_behind(actor, start, end, names)
    if request.GET.get("format") == "csv":
        return csv_file(f"jobs-{start}-to-{end}", job_list.as_csv(found))
    shown = paging.newest_first(request, figures.of_each(found))
    rows: list[Row] = [figures.used(job) | {"job": job} for job in shown.rows]
    context = {"start": start, "end": end, "names": names, "page": shown, "rows": rows}
    context |= {"totals": usage.total(actor, start, end, names), "priced": "cost" in figures.names()}
    return render(request, "manage/usage_jobs.html", context)

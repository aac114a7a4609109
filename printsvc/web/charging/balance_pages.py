"""A person's balance and statement, and the operators' top-ups and refunds."""

from typing import Any

from django import forms
from django.contrib.auth.models import User
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.urls import reverse

from jobs.charging import balances, ledger
from jobs.errors import NotFound
from jobs.models import Job, money
from jobs.people import accounts
from jobs.people.access import Actor, Role
from jobs.reports import search
from printsvc.web.charging.fields import MoneyField
from printsvc.web.manage.editing import FORM, done, form_page, posted
from printsvc.web.pages import page, render, user_of
from printsvc.web.paging import PAGE_SIZE, newest_first


class TopUpForm(forms.Form):
    amount = MoneyField(signed=True)
    note = forms.CharField(max_length=150, required=False)


class RefundForm(forms.Form):
    amount = MoneyField(help_text="With 0, the charge stands.")
    note = forms.CharField(max_length=150, required=False, help_text="It is shown in their statement.")


def _statement(request: HttpRequest, user: User) -> dict[str, Any]:
    shown = newest_first(request, balances.statement(user))
    jobs = Job.objects.in_bulk({entry.job_id for entry in shown.rows if entry.job_id})
    return {
        "holder": user,
        "funds": ledger.funds(user.id),
        "reserving": balances.reserving(user),
        "lines": [(entry, jobs.get(entry.job_id)) for entry in shown.rows],
        "page": shown,
    }


@page()
def mine(request: HttpRequest, actor: Actor) -> HttpResponse:
    return render(request, "charging/mine.html", _statement(request, user_of(actor)))


@page(Role.OPERATOR)
def every(request: HttpRequest, actor: Actor) -> HttpResponse:
    found = accounts.matching(balances.holders(actor), text := request.GET.get("q", ""))
    shown = Paginator(found, PAGE_SIZE).get_page(request.GET.get("page"))
    funds = ledger.funds_of_each([user.id for user in shown])
    context = {
        "q": text,
        "page": shown,
        "people": [(user, funds[user.id]) for user in shown],
        "to_review": list(balances.to_review(actor)[:PAGE_SIZE]),
    }
    return render(request, "charging/balances.html", context)


@page(Role.OPERATOR, methods=FORM)
def one(request: HttpRequest, actor: Actor, user_id: int) -> HttpResponse:
    if (user := balances.holders(actor).filter(id=user_id).first()) is None:
        raise NotFound("There is no such user.")

    def save(values: dict[str, Any]) -> HttpResponse:
        amount = balances.top_up(actor, user.username, **values).amount
        said = f"{'Added' if amount > 0 else 'Took back'} {money.text(abs(amount))}."
        return done(request, request.path, said)

    form = TopUpForm(posted(request))
    return form_page(request, form, save, "charging/balance.html", **_statement(request, user))


@page(Role.OPERATOR, methods=FORM)
def refund(request: HttpRequest, actor: Actor, job_id: int) -> HttpResponse:
    job = search.get(actor, job_id)
    after = reverse("manage:balance", args=[job.owner_id]) if job.owner_id else reverse("manage:balances")

    def save(values: dict[str, Any]) -> HttpResponse:
        balances.refund(actor, job.id, **values)
        amount = values["amount"]
        return done(request, after, f"Refunded {money.text(amount)}." if amount else "The charge stands.")

    charged = balances.refundable(job)
    return form_page(
        request,
        RefundForm(posted(request), initial={"amount": charged}),
        save,
        "charging/refund.html",
        heading=f"Refund job {job.id}",
        up=(job.name, reverse("job", args=[job.id])),
        submit="Refund",
        job=job,
        charged=charged,
    )

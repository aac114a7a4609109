"""A page with a form: show it, try to save it, and show it again with the refusal."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse, QueryDict

from printsvc.web.pages import redirect, refusals_into, render

FORM = ("GET", "POST")


def posted(request: HttpRequest) -> QueryDict | None:
    return request.POST if request.method == "POST" else None


def form_page(
    request: HttpRequest,
    form: forms.BaseForm,
    save: Callable[[dict[str, Any]], HttpResponse],
    template: str = "manage/form.html",
    **context: Any,
) -> HttpResponse:
    if form.is_valid():
        with refusals_into(form):
            return save(form.cleaned_data)
    return render(request, template, {"form": form, **context}, status=400 if form.is_bound else 200)


def done(request: HttpRequest, url: str, message: str) -> HttpResponse:
    messages.success(request, message)
    return redirect(request, url)

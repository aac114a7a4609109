"""The Print page: files in, or an earlier job's, and a job out."""

import secrets
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from django import forms
from django.conf import settings
from django.core.files.uploadedfile import UploadedFile
from django.http import HttpRequest, HttpResponse
from django.urls import reverse

from jobs.catalog import QueueView
from jobs.charging import ledger, rules
from jobs.errors import Invalid, KeyReused, NotFound, Refusal, Unsupported
from jobs.fleet import queues
from jobs.intake import documents, kept_uploads, submission
from jobs.intake.documents import Upload
from jobs.models import Door, Job
from jobs.people.access import Actor
from jobs.reports import search
from printsvc.web.option_names import LABELS
from printsvc.web.options import KeyedForm, OptionsForm
from printsvc.web.pages import action, page, redirect, render, status_of
from printsvc.web.queue_cards import chosen_queue, queue_cards

ON_THE_PAGE = (*LABELS, "media-col")  # In printing again, these are as the form has them, and the rest stay.
_LAST_QUEUE = "printsvc_queue"  # A cookie: the queue that this browser last printed to.
_A_YEAR = 365 * 86400


class JobForm(KeyedForm):
    queue = forms.CharField(error_messages={"required": "Choose where to print."})
    pin = forms.CharField(
        label="PIN",
        required=False,
        help_text="The job waits until it is released at the printer.",
        widget=forms.PasswordInput(
            {"autocomplete": "one-time-code", "placeholder": "None"}, render_value=True
        ),
    )


def upload_of(file: UploadedFile) -> Upload:
    # A browser guesses the type from the name, so the content alone decides.
    return Upload(file.chunks(), file.name or "")


def options_form(
    actor: Actor, view: QueueView, data: Mapping[str, Any] | None = None, **more: Any
) -> OptionsForm:
    try:
        ruled = rules.of(actor.user_id, view)
    except Refusal:  # Printing will say so. The page must still offer the other queues.
        ruled = None
    return OptionsForm(view.offer, data, preset=view.setup.defaults, rules=ruled, **more)


def earlier_job(actor: Actor, given: Mapping[str, Any]) -> Job | None:
    """The one whose documents are to be printed again."""
    if not (number := given.get("again", "")):
        return None
    if not (number.isascii() and number.isdecimal() and len(number) < 10):
        raise NotFound("There is no such job.")
    return search.get(actor, int(number))


def _page(
    request: HttpRequest,
    actor: Actor,
    view: QueueView,
    form: JobForm,
    options: OptionsForm,
    earlier: Job | None = None,
    status: int = 200,
) -> HttpResponse:
    """A script keeps the chosen files where they are, and is sent only the settings."""
    cards = queue_cards(queues.visible(actor))
    context: dict[str, Any] = {
        "queues": cards,
        "queue": next((card for card in cards if card.queue.id == view.queue.id), None),
        "form": form,
        "options": options,
        "earlier": earlier,
        "balance": ledger.balance(actor.user_id) if view.setup.prices else None,
        "takes_office": bool(view.offer.converted),
        "max_size": settings.MAX_DOCUMENT_SIZE,
        "max_files": settings.MAX_DOCUMENTS,
    }
    template = "print/settings.html" if "HX-Request" in request.headers else "print/index.html"
    return render(request, template, context, status=status)


@page(methods=("GET", "POST"))
def start(request: HttpRequest, actor: Actor) -> HttpResponse:
    given = request.POST if request.method == "POST" else request.GET
    earlier, initial = earlier_job(actor, given), {}
    last = earlier.queue_name if earlier else request.COOKIES.get(_LAST_QUEUE)
    if (view := chosen_queue(actor, given.get("queue"), last)) is None:
        return render(request, "print/index.html")
    if request.method == "POST":
        return _submit(request, actor, view, earlier)
    if earlier:
        documents.reusable(earlier)
        initial = OptionsForm.initial_from(earlier.attributes)
        initial.pop("job-hold-until", None)
    form = JobForm(initial={"key": secrets.token_urlsafe(16)})
    return _page(request, actor, view, form, options_form(actor, view, initial=initial), earlier)


def _submit(request: HttpRequest, actor: Actor, view: QueueView, earlier: Job | None) -> HttpResponse:
    form, options, status = JobForm(request.POST), options_form(actor, view, request.POST), 400
    # Without a script, this is the first that the page hears of another queue.
    if all([form.is_valid(), options.is_valid(), not options.dropped()]):
        try:
            job = _accepted(request, actor, view, form, options, earlier).job
        except kept_uploads.Gone:
            return HttpResponse(status=HTTPStatus.GONE)  # The script then sends the files themselves.
        except Refusal as refusal:
            status = status_of(refusal)
            _show(refusal, form, options)
        else:
            for upload_id in request.POST.getlist("upload"):
                kept_uploads.discard(actor, upload_id)
            response = redirect(request, reverse("job", args=[job.id]))
            response.set_cookie(_LAST_QUEUE, view.queue.name, _A_YEAR, httponly=True, samesite="Lax")
            return response
    return _page(request, actor, view, form, options, earlier, status)


def _accepted(
    request: HttpRequest,
    actor: Actor,
    view: QueueView,
    form: JobForm,
    options: OptionsForm,
    earlier: Job | None,
) -> submission.Accepted:
    queue, chosen = view.queue.name, options.attributes()
    named = {"pin": form.cleaned_data["pin"].encode(), "idempotency_key": form.cleaned_data["key"]}
    if earlier:
        return submission.print_again(
            actor, earlier.id, Door.WEB, queue=queue, options=chosen, remove=ON_THE_PAGE, **named
        )
    uploads = kept_uploads.to_submit(actor, request.POST.getlist("upload"))
    uploads += map(upload_of, request.FILES.getlist("document"))
    return submission.submit(
        actor, submission.JobRequest(queue, Door.WEB, attributes=chosen, **named), uploads
    )


def in_plain_words(refusal: Refusal) -> str:
    """With the page's names for the options that a message begins with."""
    text = str(refusal)
    if isinstance(refusal, Unsupported):
        text = " ".join(problem.plain or problem.message for problem in refusal.verdict.problems)
        for name in ("page-ranges", "page-set"):
            text = text.replace(name, f"“{LABELS[name]}”")
    return text


def _show(refusal: Refusal, form: JobForm, options: OptionsForm) -> None:
    if isinstance(refusal, KeyReused):
        form.data = {**{name: form.data.get(name) for name in form.fields}, "key": secrets.token_urlsafe(16)}
        form.add_error(None, "Your last try did arrive: see My jobs. Press Print to print this as well.")
    elif isinstance(refusal, Invalid) and refusal.field == "pin":
        form.add_error("pin", str(refusal))
    elif isinstance(refusal, Unsupported) and (name := refusal.verdict.problems[0].path) in options.fields:
        options.add_error(name, in_plain_words(refusal))
    else:
        form.add_error(None, in_plain_words(refusal))


@action()
def switch_queue(request: HttpRequest, actor: Actor) -> HttpResponse:
    """The settings for another queue, with those choices kept that it also has, and the others named."""
    if (view := chosen_queue(actor, request.POST.get("queue"))) is None:
        raise NotFound("There is nowhere to print.")
    form = JobForm(initial=request.POST.dict())
    return _page(request, actor, view, form, options_form(actor, view, initial=request.POST))

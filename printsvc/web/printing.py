"""The Print page: files in, a job out."""

import base64
import secrets
from typing import Any

from django import forms
from django.conf import settings
from django.core.files.uploadedfile import UploadedFile
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.urls import reverse

from jobs.catalog import QueueView
from jobs.errors import BadDocument, Invalid, KeyReused, NotFound, Refusal
from jobs.fleet import queues
from jobs.intake import submission
from jobs.intake.documents import Upload
from jobs.models import Door
from jobs.people.access import Actor
from printsvc.web import option_names
from printsvc.web.options import KeyedForm, OptionsForm
from printsvc.web.pages import action, page, redirect, render, status_of
from printsvc.web.queue_cards import chosen_queue, queue_cards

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


def _upload(file: UploadedFile) -> Upload:
    # A browser guesses the type from the name, so the content alone decides.
    return Upload(file.chunks(), file.name or "")


def _page(
    request: HttpRequest,
    actor: Actor,
    view: QueueView,
    form: JobForm,
    options: OptionsForm,
    status: int = 200,
) -> HttpResponse:
    """A script keeps the chosen files where they are, and is sent only the settings."""
    cards = queue_cards(queues.visible(actor))
    context: dict[str, Any] = {
        "queues": cards,
        "queue": next((card for card in cards if card.queue.id == view.queue.id), None),
        "form": form,
        "options": options,
        "enforced": option_names.enforced(view.offer),
        "max_size": settings.MAX_DOCUMENT_SIZE,
        "max_files": settings.MAX_DOCUMENTS,
    }
    template = "print/settings.html" if "HX-Request" in request.headers else "print/index.html"
    return render(request, template, context, status=status)


@page(methods=("GET", "POST"))
def start(request: HttpRequest, actor: Actor) -> HttpResponse:
    asked = (request.POST if request.method == "POST" else request.GET).get("queue")
    view = chosen_queue(actor, asked, request.COOKIES.get(_LAST_QUEUE))
    if view is None:
        return render(request, "print/index.html")
    if request.method == "POST":
        return _submit(request, actor, view)
    return _page(
        request, actor, view, JobForm(initial={"key": secrets.token_urlsafe(16)}), OptionsForm(view.offer)
    )


def _submit(request: HttpRequest, actor: Actor, view: QueueView) -> HttpResponse:
    form, options, status = JobForm(request.POST), OptionsForm(view.offer, request.POST), 400
    if all([form.is_valid(), options.is_valid()]):
        job_request = submission.JobRequest(
            view.queue.name,
            Door.WEB,
            attributes=options.attributes(),
            pin=form.cleaned_data["pin"].encode(),
            idempotency_key=form.cleaned_data["key"],
        )
        try:
            job = submission.submit(
                actor, job_request, [_upload(f) for f in request.FILES.getlist("document")]
            ).job
        except Refusal as refusal:
            status = status_of(refusal)
            _show(refusal, form)
        else:
            response = redirect(request, reverse("job", args=[job.id]))
            response.set_cookie(_LAST_QUEUE, view.queue.name, _A_YEAR, httponly=True, samesite="Lax")
            return response
    return _page(request, actor, view, form, options, status)


def _show(refusal: Refusal, form: JobForm) -> None:
    if isinstance(refusal, KeyReused):
        form.data = {**{name: form.data.get(name) for name in form.fields}, "key": secrets.token_urlsafe(16)}
        form.add_error(None, "Your last try did arrive: see My jobs. Press Print to print this as well.")
    elif isinstance(refusal, Invalid) and refusal.field == "pin":
        form.add_error("pin", str(refusal))
    else:
        form.add_error(None, str(refusal))


@action()
def switch_queue(request: HttpRequest, actor: Actor) -> HttpResponse:
    """The settings for another queue, with those choices kept that it also has."""
    if (view := chosen_queue(actor, request.POST.get("queue"))) is None:
        raise NotFound("There is nowhere to print.")
    form = JobForm(initial=request.POST.dict())
    return _page(request, actor, view, form, OptionsForm(view.offer, initial=request.POST))


@action()
def preview(request: HttpRequest, actor: Actor) -> HttpResponse:
    """`blocks` says that the file can never print here. After other trouble it is still worth sending."""
    try:
        if not isinstance(file := request.FILES.get("document"), UploadedFile):
            raise Invalid("document", "There is no file to preview.")
        document, image = submission.preview(actor, request.POST.get("queue", ""), _upload(file))
    except Refusal as refusal:
        text = str(refusal).removeprefix(f"{getattr(file, 'name', '')}: ")
        return JsonResponse(
            {"error": text, "blocks": isinstance(refusal, BadDocument)}, status=status_of(refusal)
        )
    return JsonResponse(
        {"pages": document.pages, "image": "data:image/png;base64," + base64.b64encode(image).decode()}
    )

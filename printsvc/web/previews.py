"""The sheets that will come out, for the Print page and a job's page, and the uploads behind them."""

import base64
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from http import HTTPStatus
from typing import Any

from django.core.files.uploadedfile import UploadedFile
from django.http import HttpRequest, HttpResponse, JsonResponse

from ippcaps.explain import label
from jobs import catalog
from jobs.errors import BadDocument, Forbidden, Invalid, Refusal, TooLarge
from jobs.intake import documents, kept_uploads, previews, selection, submission
from jobs.intake.rehearsal import Draft
from jobs.models import Door
from jobs.people.access import Actor
from jobs.reports import search
from printrender.plan import Look
from printrender.proofs import Face
from printsvc.web import printing
from printsvc.web.pages import action, page, render, status_of

_LOOK = Look(upright=True, guides=True)


def _file(request: HttpRequest) -> UploadedFile:
    if not isinstance(file := request.FILES.get("document"), UploadedFile):
        raise Invalid("document", "There is no file to preview.")
    return file


def _refused_file(request: HttpRequest, refusal: Refusal) -> JsonResponse:
    """`blocks` says that the file can never print here. After other trouble it is still worth sending."""
    text = str(refusal).removeprefix(f"{request.FILES.get('document')}: ")
    blocks = isinstance(refusal, BadDocument | TooLarge)
    return JsonResponse({"error": text, "blocks": blocks}, status=status_of(refusal))


@action()
def upload(request: HttpRequest, actor: Actor) -> HttpResponse:
    try:
        file = printing.upload_of(_file(request))
        upload_id, document = kept_uploads.keep(actor, request.POST.get("queue", ""), file)
    except Refusal as refusal:
        return _refused_file(request, refusal)
    return JsonResponse({"id": upload_id, "pages": document.pages})


@action()
def discard(request: HttpRequest, actor: Actor) -> HttpResponse:
    for upload_id in request.POST.getlist("upload"):
        kept_uploads.discard(actor, upload_id)
    return HttpResponse(status=HTTPStatus.NO_CONTENT)


@action()
def first_page(request: HttpRequest, actor: Actor) -> HttpResponse:
    """Released in 1.0.0, for a file that is not kept."""
    try:
        file = printing.upload_of(_file(request))
        document, image = submission.preview(actor, request.POST.get("queue", ""), file)
    except Refusal as refusal:
        return _refused_file(request, refusal)
    return JsonResponse({"pages": document.pages, "image": _inline(image)})


def _inline(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()


@contextmanager
def _draft(request: HttpRequest, actor: Actor) -> Iterator[Draft]:
    """Of the job that the Print page's form would make."""
    view = catalog.by_name(request.POST.get("queue", ""))
    form = printing.options_form(actor, view, request.POST)
    if not form.is_valid():
        bound = next(bound for bound in form if bound.errors)
        raise Invalid(bound.name, f"{bound.label}: {bound.errors[0]}")
    if (earlier := printing.earlier_job(actor, request.POST)) is None:
        wanted = submission.JobRequest(view.queue.name, Door.WEB, attributes=form.attributes())
        yield previews.of_request(actor, wanted, kept_uploads.find_all(actor, request.POST.getlist("upload")))
        return
    with search.opening(actor, earlier.id, "previewed"):
        options = selection.repeated(earlier, view, form.attributes(), printing.ON_THE_PAGE)
        wanted = submission.JobRequest(view.queue.name, Door.WEB, earlier.name, options)
        yield previews.of_request(actor, wanted, documents.reusable(earlier))


def _caption(face: Face, several: bool) -> str:
    if not face.pages or not face.pages[0][0]:
        return "cover sheet" if face.pages else "blank"
    (document, first), (last_document, last) = face.pages[0], face.pages[-1]
    if document != last_document:
        return f"files {document} to {last_document}"
    running = last - first == len(face.pages) - 1 > 1
    pages = f"{first} to {last}" if running else ", ".join(str(page) for _, page in face.pages)
    return f"page{'s' * (len(face.pages) > 1)} {pages}" + f" of file {document}" * several


def _sheets(draft: Draft, asked: Mapping[str, Any]) -> dict[str, Any]:
    number = asked.get("sheet", "")
    preview = previews.sheet(draft, int(number) if number.isdecimal() and len(number) < 10 else 1, _LOOK)
    if (sheet := preview.sheet) is None:
        return {"trouble": "This format goes to the printer unread, so there is no preview."}
    faces = [(_inline(face.png), _caption(face, len(draft.documents) > 1)) for face in sheet.faces]
    facts = [
        label("media", sheet.layout.media_name),
        "two-sided" if len(faces) > 1 else "one-sided",
        "black and white" if sheet.grey else "colour",
    ]
    return {"preview": preview, "faces": faces, "facts": facts, "margins": any(sheet.layout.margins)}


@action()
def sheets(request: HttpRequest, actor: Actor) -> HttpResponse:
    try:
        with _draft(request, actor) as draft:
            context = _sheets(draft, request.POST)
    except kept_uploads.Gone:
        return HttpResponse(status=HTTPStatus.GONE)
    except Refusal as refusal:
        context = {"trouble": printing.in_plain_words(refusal)}
    return render(request, "print/sheets.html", context)


@action()
def notes(request: HttpRequest, actor: Actor) -> HttpResponse:
    """Warnings and the price take a look at every page, so the sheets do not wait for them."""
    try:
        with _draft(request, actor) as draft:
            context = {
                "warnings": previews.warnings(draft),
                "estimate": previews.price(actor, draft, Door.WEB),
            }
    except Forbidden as refusal:
        context = {"warnings": [str(refusal)]}
    except Refusal:  # The sheets say why.
        context = {}
    return render(request, "print/notes.html", context)


@page()
def job_sheets(request: HttpRequest, actor: Actor, job_id: int) -> HttpResponse:
    job = search.get(actor, job_id)
    try:
        with search.opening(actor, job_id, "previewed"):
            context = _sheets(draft := previews.of_job(job), request.GET)
        if job.waiting:
            context["warnings"] = [text for text in previews.warnings(draft) if text not in job.warnings]
    except Refusal as refusal:
        context = {"trouble": f"There is no preview. {printing.in_plain_words(refusal)}"}
    template = "print/sheets.html" if "HX-Request" in request.headers else "job/sheets.html"
    return render(request, template, context | {"job": job})

"""/jobs/: submitting, finding and controlling jobs."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.db.models import QuerySet
from django.http import FileResponse
from django_filters.rest_framework import DjangoFilterBackend
from drf_spectacular.types import OpenApiTypes
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from jobs import control
from jobs.errors import NotFound, Refusal
from jobs.intake import documents, submission
from jobs.models import Document, Door, Job
from jobs.people.access import Role
from jobs.reports import search
from printsvc.api import job_forms as forms
from printsvc.api import submission as submitted
from printsvc.api.endpoint import CHANGING, FINDING, Endpoint, operation
from printsvc.api.fields import named_in
from printsvc.api.job_details import EventSerializer, JobSerializer, show_job, show_jobs
from printsvc.api.job_filters import JobFilter
from printsvc.api.pages import PageQuery
from printsvc.api.problem_types import Kind
from printsvc.api.problems import of_refusal, option_errors

_JOINING = (Kind.UNSUPPORTED_OPTION, Kind.NOT_ACCEPTING, Kind.ACCOUNT_LIMIT_REACHED)
_DOCUMENT = "documents/(?P<number>[0-9]{1,4})"


class Jobs(Endpoint):
    lookup_url_kwarg = "id"
    lookup_value_regex = "[0-9]{1,18}"
    queryset = Job.objects.none()  # Tells the OpenAPI generator the filters' types.
    filter_backends = [DjangoFilterBackend]
    filterset_class = JobFilter

    def get_queryset(self) -> QuerySet[Job]:
        return search.visible(self.actor) if hasattr(self, "actor") else Job.objects.none()

    def _find(self, job_id: str | int) -> Job:
        """First in every operation, so that somebody else's job looks like no job."""
        return search.get(self.actor, int(job_id))

    @contextmanager
    def _opening(self, job_id: str, number: str, verb: str) -> Iterator[Document]:
        with search.opening(self.actor, int(job_id), verb) as job:
            if (document := job.documents.filter(number=int(number)).first()) is None:
                raise NotFound(f"Job {job_id} has no document {number}.")
            yield document

    def _accepted(self, accepted: submission.Accepted) -> Response:
        shown = show_job(self, accepted.job) | {"ignored": option_errors(accepted.verdict)}
        response = self.created(shown, "job", accepted.job.id)
        if accepted.repeated:
            response["Idempotent-Replayed"] = "true"
        return response

    @operation("List jobs", JobSerializer(many=True), query=forms.ListQuery)
    def list(self, request: Request) -> Response:
        """Your own, or everybody's for an operator."""
        jobs = self.filter_queryset(self.get_queryset()).order_by(*forms.ORDERS[self.query["order"]])
        return self.get_paginated_response(show_jobs(self, self.page(jobs)))

    @operation(
        "Submit a job",
        {201: submitted.AcceptedJobSerializer, 200: submitted.DryRunSerializer},
        [*_JOINING, Kind.BAD_DOCUMENT, Kind.KEY_REUSED],
        query=submitted.SubmissionQuery,
        body={
            "multipart/form-data": submitted.MultipartJobSerializer,
            "application/json": submitted.JsonJobSerializer,
        },
        headers=[submitted.KEY_HEADER],
    )
    def create(self, request: Request) -> Response:
        """201 means that the job is safely on disk. A dry run answers 200."""
        wanted, uploads = submitted.job_request(request, self.body)
        with named_in("queue"):
            if not (self.body["dry_run"] or self.query["dry_run"]):
                return self._accepted(submission.submit(self.actor, wanted, uploads))
            verdict, received, estimate = submission.dry_run(self.actor, wanted, uploads)
        outcome = {
            "attributes": verdict.accepted,
            "ignored": option_errors(verdict),
            "documents": received,
            "pages": documents.total_pages(received),
            "cost": estimate and estimate.price,
            "warnings": verdict.ruled,
        }
        return Response(self.show(submitted.DryRunSerializer, outcome))

    @operation("Read a job, or wait for its end", JobSerializer, FINDING, query=forms.WaitQuery)
    def retrieve(self, request: Request, id: str) -> Response:
        """For its owner and for operators, like everything else about a job."""
        job = self._find(id)
        if self.query["wait"] and not (
            request.META.get("printsvc.waited") or job.ended or job.outcome_unknown
        ):
            request.META["printsvc.wait"] = (self.query["wait"], search.at_rest, job.id)
        return Response(show_job(self, job))

    @operation(
        "Change a waiting job",
        JobSerializer,
        [*CHANGING, Kind.UNSUPPORTED_OPTION, Kind.ACCOUNT_LIMIT_REACHED],
        body=forms.JobChangeSerializer,
    )
    def partial_update(self, request: Request, id: str) -> Response:
        job = self._find(id)
        options, remove = forms.read_changes(self.body["attributes"])
        job = control.change(self.actor, job.id, options, remove=remove, name=self.body.get("name"))
        return Response(show_job(self, job))

    @operation("List a job's events", EventSerializer(many=True), FINDING, query=PageQuery)
    @action(["get"], detail=True, filter_backends=[])
    def events(self, request: Request, id: str) -> Response:
        """Oldest first."""
        page = self.page(self._find(id).events.order_by("id"))
        return self.get_paginated_response(self.show(EventSerializer, page))

    @operation("Fetch a document", {(200, "application/octet-stream"): OpenApiTypes.BINARY}, FINDING)
    @action(["get"], detail=True, url_path=_DOCUMENT)
    def document(self, request: Request, id: str, number: str) -> FileResponse:
        """As it was submitted, for as long as it is kept. The first is number 1."""
        with self._opening(id, number, "downloaded") as document:
            file = documents.kept_file(document)
        return FileResponse(
            file.open("rb"),
            as_attachment=True,
            filename=" ".join(document.name.split()) or f"job-{id}-{number}",
            content_type="application/octet-stream",
        )

    @operation("See a document's first page", {(200, "image/png"): OpenApiTypes.BINARY}, FINDING)
    @action(["get"], detail=True, url_path=f"{_DOCUMENT}/preview")
    def preview(self, request: Request, id: str, number: str) -> FileResponse:
        with self._opening(id, number, "previewed") as document:
            picture = documents.preview(document)
        return FileResponse(picture.open("rb"), filename=f"job-{id}-{number}.png")

    @operation("Cancel a job", JobSerializer, CHANGING)
    @action(["post"], detail=True)
    def cancel(self, request: Request, id: str) -> Response:
        """A job that is printing ends once its printer has been told."""
        return Response(show_job(self, control.cancel(self.actor, self._find(id).id)))

    @operation("Hold a job", JobSerializer, [*CHANGING, Kind.UNSUPPORTED_OPTION], body=forms.HoldSerializer)
    @action(["post"], detail=True)
    def hold(self, request: Request, id: str) -> Response:
        return Response(show_job(self, control.hold(self.actor, self._find(id).id, **self.body)))

    @operation(
        "Release a held job",
        JobSerializer,
        [*CHANGING, Kind.ACCOUNT_LIMIT_REACHED],
        body=forms.ReleaseSerializer,
    )
    @action(["post"], detail=True)
    def release(self, request: Request, id: str) -> Response:
        """Also one that waits in a release queue or for its PIN."""
        return Response(show_job(self, control.release(self.actor, self._find(id).id, **self.body)))

    @operation(
        "Print again, as a new job",
        {201: submitted.AcceptedJobSerializer},
        [*CHANGING, *_JOINING, Kind.KEY_REUSED],
        body=forms.PrintAgainSerializer,
        headers=[submitted.KEY_HEADER],
    )
    @action(["post"], detail=True, url_path="print-again")
    def print_again(self, request: Request, id: str) -> Response:
        job, key = self._find(id), submitted.idempotency_key(request)
        with named_in("queue"):
            accepted = submission.print_again(self.actor, job.id, Door.REST, idempotency_key=key, **self.body)
        return self._accepted(accepted)

    @operation(
        "Restart an ended job",
        JobSerializer,
        [*CHANGING, *_JOINING],
        body=forms.HoldSerializer,
    )
    @action(["post"], detail=True)
    def restart(self, request: Request, id: str) -> Response:
        """It starts at once, unless `until` holds it."""
        return Response(show_job(self, control.restart(self.actor, self._find(id).id, **self.body)))

    @operation(
        "Move a job to another queue",
        JobSerializer,
        [*CHANGING, *_JOINING],
        role=Role.OPERATOR,
        body=forms.MoveSerializer,
    )
    @action(["post"], detail=True)
    def move(self, request: Request, id: str) -> Response:
        job = self._find(id)
        with named_in("queue"):
            return Response(show_job(self, control.move(self.actor, job.id, **self.body)))

    @operation(
        "Change a job's place in its queue",
        JobSerializer,
        CHANGING,
        role=Role.OPERATOR,
        body=forms.ReorderSerializer,
    )
    @action(["post"], detail=True)
    def reorder(self, request: Request, id: str) -> Response:
        """The job takes on its new neighbour's priority."""
        return Response(show_job(self, control.reorder(self.actor, self._find(id).id, **self.body)))

    @operation("Settle an unknown outcome", JobSerializer, CHANGING, body=forms.SettleSerializer)
    @action(["post"], detail=True)
    def settle(self, request: Request, id: str) -> Response:
        """For a job that may have printed, and is held with the reason `printsvc-outcome-unknown`."""
        return Response(show_job(self, control.settle(self.actor, self._find(id).id, **self.body)))

    @operation("Act on many jobs", forms.BulkResultsSerializer, body=forms.BulkSerializer)
    @action(["post"], detail=False)
    def bulk(self, request: Request) -> Response:
        """Each job succeeds or fails by itself: look at `ok` in each result."""
        return Response({"results": [self._act_on(job_id) for job_id in dict.fromkeys(self.body["ids"])]})

    def _act_on(self, job_id: int) -> dict[str, Any]:
        try:
            job = control.act(
                self.actor, self._find(job_id).id, self.body["action"], self.body.get("queue", "")
            )
        except Refusal as error:
            return {"id": job_id, "ok": False, "problem": of_refusal(error)}
        return {"id": job_id, "ok": True, "state": job.state_keyword}

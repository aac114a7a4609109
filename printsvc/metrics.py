"""Prometheus metrics. They are read from the database, so every process gives the same."""

from collections.abc import Iterator

from django.db import Error as DatabaseError
from django.db.models import Count, Min
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from jobs.errors import Forbidden, SignInRequired
from jobs.models import Job, Printer, Queue
from jobs.people import access, credentials
from jobs.reports import search
from jobs.states import ENDED, IN_FLIGHT, UNFINISHED, PrinterState, State
from jobs.storage import spool


class _Figures(Collector):
    def collect(self) -> Iterator[GaugeMetricFamily]:
        yield from _queues()
        yield from _printers()
        yield GaugeMetricFamily("printsvc_spool_free_bytes", "Free space in the spool.", spool.free_space())


def _queues() -> list[GaugeMetricFamily]:
    depth = GaugeMetricFamily("printsvc_queue_depth", "Unfinished jobs.", labels=["queue"])
    paused = GaugeMetricFamily("printsvc_queue_paused", "1 if the queue is paused.", labels=["queue"])
    age = GaugeMetricFamily(
        "printsvc_oldest_job_age_seconds",
        "Age of the oldest unfinished job that is not held.",
        labels=["queue"],
    )
    outcomes = GaugeMetricFamily(
        "printsvc_job_outcomes", "Jobs in the history, by how they ended.", labels=["queue", "outcome"]
    )
    counts = {(q, s): n for s, q, n in Job.objects.values_list("state", "queue_id").annotate(Count("id"))}
    due = Job.objects.filter(state__in=(State.PENDING, *IN_FLIGHT))
    oldest = dict(due.values_list("queue_id").annotate(Min("created_at")))
    unknown = dict(search.in_doubt(Job.objects.all()).values_list("queue_id").annotate(Count("id")))
    now = timezone.now()
    for queue_id, name, is_paused in Queue.objects.order_by("key").values_list("id", "name", "paused"):
        depth.add_metric([name], sum(counts.get((queue_id, state), 0) for state in UNFINISHED))
        paused.add_metric([name], is_paused)
        age.add_metric([name], (now - oldest.get(queue_id, now)).total_seconds())
        outcomes.add_metric([name, "unknown"], unknown.get(queue_id, 0))
        for state in ENDED:
            outcomes.add_metric([name, state.keyword], counts.get((queue_id, state), 0))
    return [depth, paused, age, outcomes]


def _printers() -> list[GaugeMetricFamily]:
    states = GaugeMetricFamily(
        "printsvc_printer_state", "1 for the printer's state.", labels=["printer", "state"]
    )
    reachable = GaugeMetricFamily(
        "printsvc_printer_reachable", "1 if the printer answers.", labels=["printer"]
    )
    supplies = GaugeMetricFamily(
        "printsvc_printer_supply_percent", "Ink or toner left.", labels=["printer", "supply"]
    )
    for printer in Printer.objects.order_by("key"):
        reachable.add_metric([printer.name], printer.reachable)
        for state in PrinterState:
            states.add_metric([printer.name, state.keyword], printer.state == state)
        for name, level in {supply["name"]: supply["level"] for supply in printer.supplies}.items():
            if level is not None:
                supplies.add_metric([printer.name, name], level)
    return [states, reachable, supplies]


@require_safe
@never_cache
def metrics(request: HttpRequest) -> HttpResponse:
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    try:
        if scheme.lower() != "bearer":
            raise SignInRequired("Send an operator's token as `Authorization: Bearer TOKEN`.")
        access.require(credentials.actor_for_token(token.strip(), ""), access.Role.OPERATOR, change=False)
        return HttpResponse(generate_latest(_Figures()), CONTENT_TYPE_PLAIN_0_0_4)
    except SignInRequired as error:
        return HttpResponse(f"{error}\n", "text/plain", status=401, headers={"WWW-Authenticate": "Bearer"})
    except Forbidden as error:
        return HttpResponse(f"{error}\n", "text/plain", status=403)
    except DatabaseError:
        return HttpResponse("The database does not answer.\n", "text/plain", status=503)

"""Reading what a printer says about a job: is it ours, and can any of it have come out?"""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime

from ippcodec import Attributes, Status
from ippcodec.validity import clean_text
from ippgateway.outbound.client import BadReply, ConnectionLost, PrinterClient, Refused
from jobs.models import Delivery, Job, Seen, Step
from jobs.states import IN_FLIGHT, State

UNPRINTABLE = {
    "compression-error",
    "document-format-error",
    "document-unprintable-error",
    "unsupported-compression",
    "unsupported-document-format",
}
# Why a printer refuses, holds or aborts a job, where that is worth passing on as the job's own reason.
CAUSES = UNPRINTABLE | {
    "account-authorization-failed",
    "account-closed",
    "account-info-needed",
    "account-limit-reached",
    "document-access-error",
    "document-password-error",
    "document-permission-error",
    "document-security-error",
    "resources-are-not-ready",
    "resources-are-not-supported",
    "unsupported-attributes-or-values",
}
_AWAITING_DOCUMENT = {"job-incoming", "job-data-insufficient"}
_NEVER_ANSWERS = {
    Status.OPERATION_NOT_SUPPORTED,
    Status.ATTRIBUTES_OR_VALUES_NOT_SUPPORTED,
    Status.BAD_REQUEST,
    Status.FORBIDDEN,
    Status.NOT_AUTHENTICATED,
    Status.NOT_AUTHORIZED,
    Status.NOT_FOUND,
}
_CLOCK_SLACK = 2  # Up-times come in whole seconds.


def number(attributes: Attributes, name: str) -> int | None:
    value = attributes.first(name)
    return value if isinstance(value, int) and value >= 0 else None


def text(attributes: Attributes, name: str) -> str:
    value = attributes.first(name)
    return clean_text(value) if isinstance(value, str) else ""


@dataclass(frozen=True)
class Report:
    """A printer's account of one job. Any part of it may be missing, or of the wrong type."""

    attributes: Attributes

    @property
    def id(self) -> int | None:
        return number(self.attributes, "job-id")

    @property
    def uuid(self) -> str:
        return text(self.attributes, "job-uuid")

    @property
    def name(self) -> str:
        return text(self.attributes, "job-name")

    @property
    def user(self) -> str:
        return text(self.attributes, "job-originating-user-name")

    @property
    def traits(self) -> str:
        """What tells the job from another with its id, where the printer has changed its name."""
        name = self.name or number(self.attributes, "time-at-creation")
        return hashlib.sha256(f"{name}\n{self.user}".encode()).hexdigest()

    @property
    def state(self) -> State | None:
        value = number(self.attributes, "job-state")
        return State(value) if value in list(State) else None

    @property
    def reasons(self) -> set[str]:
        return {reason for reason in self.attributes.all("job-state-reasons") if isinstance(reason, str)}

    @property
    def causes(self) -> list[str]:
        return sorted(self.reasons & CAUSES)

    @property
    def message(self) -> str:
        return text(self.attributes, "job-state-message")

    @property
    def impressions(self) -> int | None:
        return number(self.attributes, "job-impressions-completed")

    @property
    def sheets(self) -> int | None:
        return number(self.attributes, "job-media-sheets-completed")

    @property
    def has_no_document(self) -> bool:
        return number(self.attributes, "number-of-documents") == 0

    @property
    def awaits_document(self) -> bool:
        return self.has_no_document or self.incoming

    @property
    def incoming(self) -> bool:
        return not self.reasons.isdisjoint(_AWAITING_DOCUMENT)

    @property
    def started(self) -> bool:
        """Whether there is any sign that printing began."""
        return bool(self.impressions or self.sheets or number(self.attributes, "time-at-processing"))

    @property
    def printed_nothing(self) -> bool:
        """Only on the printer's word. Silence about its counters is not a count of zero."""
        if self.impressions or self.sheets:
            return False
        never_started = not self.started and ("time-at-processing" in self.attributes or self.has_no_document)
        return 0 in (self.impressions, self.sheets) or never_started

    @property
    def may_print(self) -> bool:
        """Whether a document that was refused may be out all the same, or on its way through the printer."""
        if self.state == State.COMPLETED:
            return self.started or not self.has_no_document
        if self.state in IN_FLIGHT:  # Some printers call a job processing from Create-Job on.
            return bool(self.impressions or self.sheets) or not self.incoming
        return self.started and not self.printed_nothing


def name_at_printer(job: Job, delivery: Delivery) -> str:
    return f"{clean_text(job.name, 254 - len(delivery.marker))} {delivery.marker}"


def is_ours(report: Report, job: Job, delivery: Delivery, *, just_sent: bool) -> bool:
    """A printer that restarts gives old ids to new jobs, so an id alone proves nothing for long."""
    if delivery.marker in report.name:
        return True
    if delivery.remote_uuid and report.uuid:
        if report.uuid != delivery.remote_uuid:
            return False
        if not delivery.remote_traits:
            return True
    if delivery.remote_traits:
        return report.traits == delivery.remote_traits or (not report.name and delivery.silent_since is None)
    # Seen for the first time, and with its name cut short, changed or hidden.
    return just_sent or (
        name_at_printer(job, delivery).startswith(report.name) and job.user_name.startswith(report.user)
    )


@dataclass(frozen=True)
class Search:
    report: Report | None
    id_reused: bool = False
    earlier_prints: bool = False  # A job that came before ours is still printing.


def search(client: PrinterClient, job: Job, delivery: Delivery, *, just_sent: bool = False) -> Search:
    """Ask by id, then look for the marker in the printer's lists. Raises if it may say more later."""
    reused, earlier_prints, failure = False, False, None
    try:
        with _unless_it_never_answers(has_answered=delivery.seen not in (Seen.NEVER, Seen.REFUSED)):
            if delivery.remote_id is not None and (reply := client.job(delivery.remote_id, job.user_name)):
                if is_ours(Report(reply), job, delivery, just_sent=just_sent):
                    return Search(Report(reply))
                reused = True
    except (Refused, BadReply, ConnectionLost) as error:
        failure = error  # Its lists may work all the same.
    # In this order, as a job moves from the first list to the second.
    for which in ("not-completed", "completed"):
        with _unless_it_never_answers():
            for listed in map(Report, client.jobs(job.user_name, which)):
                if delivery.marker in listed.name:
                    return Search(listed)
                if listed.state == State.PROCESSING and (listed.id or 0) < (delivery.remote_id or 0):
                    earlier_prints = True
    if failure:
        raise failure
    return Search(None, reused, earlier_prints)


@contextmanager
def _unless_it_never_answers(*, has_answered: bool = False) -> Iterator[None]:
    try:
        yield
    except Refused as error:
        if has_answered or error.status not in _NEVER_ANSWERS:
            raise


def lost_its_end(delivery: Delivery, report: Report) -> bool:
    """A reset drops what the sockets still hold. Without the printer's reply, only its count shows that."""
    counted, expected = delivery.impressions_completed or 0, delivery.impressions or 0
    return delivery.step != Step.SENT and bool(report.impressions) and counted < expected


def end_is_unproven(delivery: Delivery) -> bool:
    """Neither a reply nor a count shows that the printer read all that was sent."""
    counted = delivery.impressions_completed or 0
    return delivery.step != Step.SENT and counted < (delivery.impressions or 1)


def restarted(delivery: Delivery, up_time: int | None, now: datetime) -> bool:
    """Whether the printer's up-time shows a restart since the delivery began."""
    if (
        up_time is None
        or delivery.up_time is None
        or delivery.started_at is None
        or up_time == delivery.up_time
    ):
        return False  # Some printers have none, or always the same.
    elapsed = (now - delivery.started_at).total_seconds()
    return up_time < delivery.up_time + max(elapsed - _CLOCK_SLACK, 0)

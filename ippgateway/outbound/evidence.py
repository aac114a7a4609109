"""Reading what a printer says about a job: is it ours, and can any of it have come out?"""

from dataclasses import dataclass
from datetime import datetime

from ippcodec import Attributes
from ippcodec.validity import clean_text
from ippgateway.outbound.client import PrinterClient
from jobs.models import Delivery
from jobs.states import State

UNPRINTABLE = {"document-format-error", "document-unprintable-error", "unsupported-document-format"}
_AWAITING_DOCUMENT = {"job-incoming", "job-data-insufficient"}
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
    def state(self) -> State | None:
        value = number(self.attributes, "job-state")
        return State(value) if value in list(State) else None

    @property
    def reasons(self) -> set[str]:
        return {reason for reason in self.attributes.all("job-state-reasons") if isinstance(reason, str)}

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
        return self.has_no_document or not self.reasons.isdisjoint(_AWAITING_DOCUMENT)

    @property
    def started(self) -> bool:
        """Whether there is any sign that printing began."""
        return bool(self.impressions or self.sheets or number(self.attributes, "time-at-processing"))

    @property
    def printed_nothing(self) -> bool:
        """Only on the printer's word. Silence about its counters is not a count of zero."""
        if self.impressions or self.sheets:
            return False
        never_started = "time-at-processing" in self.attributes and not self.started
        return 0 in (self.impressions, self.sheets) or never_started or self.has_no_document


def is_ours(report: Report, delivery: Delivery, *, just_sent: bool) -> bool:
    """A printer that restarts gives old ids to new jobs, so an id alone proves nothing for long."""
    if delivery.marker in report.name:
        return True
    if delivery.remote_uuid and report.uuid:
        if report.uuid != delivery.remote_uuid:
            return False
        if not delivery.remote_name:
            return True
    return just_sent or not report.name or report.name == delivery.remote_name


@dataclass(frozen=True)
class Search:
    report: Report | None
    id_reused: bool = False


def search(client: PrinterClient, delivery: Delivery, user: str, *, just_sent: bool = False) -> Search:
    """Ask by id, then look for the marker in the printer's lists."""
    reused = False
    if delivery.remote_id is not None and (reply := client.job(delivery.remote_id, user)):
        if is_ours(Report(reply), delivery, just_sent=just_sent):
            return Search(Report(reply))
        reused = True
    # In this order, as a job moves from the first list to the second.
    for which in ("not-completed", "completed"):
        for listed in map(Report, client.jobs(user, which)):
            if delivery.marker in listed.name:
                return Search(listed)
    return Search(None, reused)


def restarted(delivery: Delivery, up_time: int | None, now: datetime) -> bool:
    """Whether the printer has restarted since the delivery began."""
    was_silent = delivery.silent_since is not None
    if (
        up_time is None
        or delivery.up_time is None
        or delivery.started_at is None
        or up_time == delivery.up_time
    ):
        return was_silent  # Some printers have no up-time, or always the same.
    elapsed = (now - delivery.started_at).total_seconds()
    if was_silent and up_time <= elapsed + _CLOCK_SLACK:
        return True
    return up_time < delivery.up_time + max(elapsed - _CLOCK_SLACK, 0)

"""A job as pages show it: its state in a word, and the buttons that make sense for it."""

from collections.abc import Sequence
from dataclasses import dataclass

from jobs.models import Job
from jobs.reports import status
from jobs.reports.status import JobStatus
from jobs.states import (
    AWAITING_PIN,
    AWAITING_RELEASE,
    HELD_UNTIL,
    INCOMING,
    PRINTER_STOPPED,
    SUCCEEDED,
    UNCONFIRMED,
    State,
)

_BADGES = {
    State.PENDING: ("Waiting", "dot"),
    State.PENDING_HELD: ("Held", "warning"),
    State.PROCESSING: ("Printing", "busy"),
    State.PROCESSING_STOPPED: ("Stopped", "error"),
    State.CANCELED: ("Canceled", "dot"),
    State.ABORTED: ("Failed", "error"),
    State.COMPLETED: ("Printed", "ok"),
}


@dataclass(frozen=True)
class JobCard:
    job: Job
    status: JobStatus

    @property
    def _badge(self) -> tuple[str, str]:
        if self.job.outcome_unknown:
            return "Did it print?", "error"
        if self.job.cancel_reason:
            return "Canceling", "busy"
        if INCOMING in self.job.reasons:
            return "Arriving", "busy"
        if UNCONFIRMED in self.job.reasons:
            return "Sent", "ok"
        if PRINTER_STOPPED in self.status.reasons and self.job.waiting:
            return "Waiting", "warning"
        return _BADGES[State(self.job.state)]

    @property
    def label(self) -> str:
        return self._badge[0]

    @property
    def tone(self) -> str:
        return self._badge[1]

    @property
    def note(self) -> str:
        """The reason, unless the badge says it all."""
        plain = SUCCEEDED in self.job.reasons or (self.job.state == State.CANCELED and not self.job.message)
        return "" if plain else self.status.message

    @property
    def can_cancel(self) -> bool:
        return not self.job.ended and not self.job.cancel_reason

    @property
    def can_hold(self) -> bool:
        return self.job.state == State.PENDING

    @property
    def can_release(self) -> bool:
        held = not {HELD_UNTIL, AWAITING_PIN, AWAITING_RELEASE}.isdisjoint(self.job.reasons)
        return held and self.can_move

    @property
    def can_move(self) -> bool:
        return self.job.waiting and not self.job.outcome_unknown

    @property
    def can_repeat(self) -> bool:
        return self.job.ended and self.job.documents_kept and self.job.queue_id is not None


def job_cards(jobs: Sequence[Job]) -> list[JobCard]:
    """In a fixed number of queries, if `attribute_rows` was prefetched."""
    statuses = status.of_each(jobs)
    return [JobCard(job, statuses[job.id]) for job in jobs]


def poll_seconds(cards: Sequence[JobCard]) -> int:
    """Quick while something is on the move."""
    return 1 if any(card.tone == "busy" or (card.can_hold and card.tone == "dot") for card in cards) else 4

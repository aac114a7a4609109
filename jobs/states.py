"""A job's states (RFC 8011 5.3.7) and the one table of moves between them."""

from enum import Enum, IntEnum


class State(IntEnum):
    PENDING = 3
    PENDING_HELD = 4
    PROCESSING = 5
    PROCESSING_STOPPED = 6
    CANCELED = 7
    ABORTED = 8
    COMPLETED = 9

    @property
    def keyword(self) -> str:
        return self.name.lower().replace("_", "-")

    @property
    def ended(self) -> bool:
        return self in ENDED


class PrinterState(IntEnum):
    IDLE = 3
    PROCESSING = 4
    STOPPED = 5

    @property
    def keyword(self) -> str:
        return self.name.lower()


STATE_BY_KEYWORD = {state.keyword: state for state in State}

WAITING = (State.PENDING, State.PENDING_HELD)
IN_FLIGHT = (State.PROCESSING, State.PROCESSING_STOPPED)
ENDED = (State.CANCELED, State.ABORTED, State.COMPLETED)
UNFINISHED = WAITING + IN_FLIGHT


class Move(Enum):
    """(the event it records, the states it may leave, the state it reaches; None for the same one)"""

    HOLD = ("job.held", WAITING, State.PENDING_HELD)
    RELEASE = ("job.released", (State.PENDING_HELD,), State.PENDING)
    AMEND = ("job.changed", UNFINISHED, None)
    CLAIM = ("job.processing", (State.PENDING,), State.PROCESSING)
    STALL = ("job.stopped", IN_FLIGHT, State.PROCESSING_STOPPED)
    PROCEED = ("job.progress", IN_FLIGHT, State.PROCESSING)
    GIVE_BACK = ("job.waiting", IN_FLIGHT, State.PENDING)
    DOUBT = ("job.outcome_unknown", IN_FLIGHT, State.PENDING_HELD)
    COMPLETE = ("job.completed", (*IN_FLIGHT, State.PENDING_HELD), State.COMPLETED)
    CANCEL = ("job.canceled", UNFINISHED, State.CANCELED)
    ABORT = ("job.aborted", UNFINISHED, State.ABORTED)
    RESTART = ("job.restarted", ENDED, State.PENDING_HELD)

    def __init__(self, event: str, sources: tuple[State, ...], target: State | None) -> None:
        self.event = event
        self.sources = sources
        self.target = target


# A waiting job is held for as long as it has one of these reasons.
INCOMING = "job-incoming"
HELD_UNTIL = "job-hold-until-specified"
AWAITING_PIN = "job-password-wait"
AWAITING_RELEASE = "printsvc-awaiting-release"
OUTCOME_UNKNOWN = "printsvc-outcome-unknown"
HOLDS = (INCOMING, HELD_UNTIL, AWAITING_PIN, AWAITING_RELEASE, OUTCOME_UNKNOWN)

SUCCEEDED = "job-completed-successfully"
UNCONFIRMED = "printsvc-unconfirmed"
ABORTED_BY_SYSTEM = "aborted-by-system"
STOPPING = "processing-to-stop-point"
PRINTER_STOPPED = "printer-stopped"
HELD_AT_PRINTER = "printsvc-held-at-printer"

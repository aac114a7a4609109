"""Why the domain refuses something. Each interface maps these to its own statuses; the text is for people."""

from ippcaps import Verdict


class Refusal(Exception):
    pass


class NotFound(Refusal):
    pass


class SignInRequired(Refusal):
    pass


class Forbidden(Refusal):
    pass


class Throttled(Refusal):
    """Too many wrong passwords or PINs."""

    def __init__(self, message: str, retry_after: int) -> None:
        super().__init__(message)
        self.retry_after = retry_after


class Invalid(Refusal):
    """A value that can never be right. `field` names it."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(message)
        self.field = field


class Unsupported(Refusal):
    """Options that the queue does not have, or that conflict."""

    def __init__(self, verdict: Verdict) -> None:
        super().__init__(" ".join(problem.message for problem in verdict.problems))
        self.verdict = verdict


class BadDocument(Refusal):
    """`reason` is a job-state-reasons keyword, such as `document-password-error`."""

    def __init__(self, reason: str, message: str) -> None:
        super().__init__(message)
        self.reason = reason


class TooLarge(Refusal):
    pass


class TooManyDocuments(TooLarge):
    pass


class NotPossible(Refusal):
    """Right in itself, but not in the present state."""


class KeyReused(NotPossible):
    """An idempotency key came again with other content."""


class NotAccepting(Refusal):
    pass


class Busy(Refusal):
    """A passing fault, such as a full disk. The same request may succeed later."""

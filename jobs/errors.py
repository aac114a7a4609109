"""Why the domain refuses something. Each interface maps these to its own statuses; the text is for people."""

from decimal import Decimal

from ippcaps import Verdict


class Refusal(Exception):
    pass


class NotFound(Refusal):
    pass


class SignInRequired(Refusal):
    pass


class Forbidden(Refusal):
    pass


class AgainstRules(Forbidden):
    """A job on which a rule of its owner's group could not be enforced."""


class LimitReached(Refusal):
    """The job's owner cannot pay for it. It has no `price` if its length is unknown."""

    reason = "account-limit-reached"  # PWG 5100.16

    def __init__(self, message: str, price: Decimal | None, balance: Decimal) -> None:
        super().__init__(message)
        self.price, self.balance = price, balance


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

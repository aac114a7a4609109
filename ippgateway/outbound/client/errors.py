"""What can go wrong with a printer, and whether the document may have reached it."""


class PrinterError(Exception):
    """`delivered` is true when the printer may have taken any of the document.

    It is false only if none of the document left us, or if the printer plainly refused it.
    """

    def __init__(self, message: str, *, delivered: bool = False) -> None:
        super().__init__(message)
        self.delivered = delivered


class Unreachable(PrinterError):
    """No connection was made."""


class ConnectionLost(PrinterError):
    """`cut_short` is true when we know that not every byte was written."""

    def __init__(
        self, message: str, *, delivered: bool = False, timed_out: bool = False, cut_short: bool = False
    ) -> None:
        super().__init__(message, delivered=delivered)
        self.timed_out = timed_out
        self.cut_short = cut_short


class BadReply(PrinterError):
    """The answer was not IPP."""

    def __init__(self, message: str, *, delivered: bool = False, http_status: int | None = None) -> None:
        super().__init__(message, delivered=delivered)
        self.http_status = http_status


class Refused(PrinterError):
    """The printer answered with an IPP error."""

    def __init__(
        self,
        message: str,
        *,
        status: int,
        delivered: bool = False,
        unsupported: tuple[str, ...] = (),
        reasons: tuple[str, ...] = (),
    ) -> None:
        super().__init__(message, delivered=delivered)
        self.status = status
        self.unsupported = unsupported
        self.reasons = reasons  # The job-state-reasons in the reply.


class EncodingRefused(PrinterError):
    """The printer refused an upload, and may take it without chunks, without gzip, or with names in ASCII.

    `unread` is true if it named that as the cause, and so cannot have looked at the document.
    """

    def __init__(self, message: str, *, unread: bool) -> None:
        super().__init__(message)
        self.unread = unread


class CredentialsRefused(PrinterError):
    """The printer wants a password that we do not have."""


class CertificateChanged(PrinterError):
    """The printer showed another certificate than the pinned one. Nothing was sent."""

    def __init__(self, message: str, *, fingerprint: str) -> None:
        super().__init__(message)
        self.fingerprint = fingerprint


class TlsFailed(PrinterError):
    """The TLS handshake failed."""

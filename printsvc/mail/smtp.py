"""Handing a message to the mail server."""

import smtplib
import socket
import ssl
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from email.utils import parseaddr
from urllib.parse import unquote, urlsplit

from django.conf import settings
from django.core.mail import EmailMessage
from django.core.mail.backends.smtp import EmailBackend

from ippcodec.validity import clean_text
from jobs.people.access import is_loopback
from jobs.storage.database import release_connection
from printsvc.mail.models import Message


class Failure(Exception):
    """Of the server or the way to it: no other message would fare better."""


class Refused(Failure):
    """Of this message alone."""

    def __init__(self, text: str, *, for_good: bool) -> None:
        super().__init__(text)
        self.for_good = for_good


def sender() -> str:
    host = urlsplit(settings.PUBLIC_URL or "").hostname or socket.gethostname()
    return settings.EMAIL_FROM or f"printsvc <printsvc@{host}>"


def _backend() -> EmailBackend:
    url = urlsplit(settings.EMAIL_URL)
    host, implicit = url.hostname or "", url.scheme == "smtps"
    port = url.port or (465 if implicit else 587 if url.username else 25)
    # A relay within the building seldom has a certificate that could be checked. A password always gets TLS.
    plain = is_loopback(host) or (port == 25 and not url.username)
    return EmailBackend(
        host,
        port,
        unquote(url.username or ""),
        unquote(url.password or ""),
        use_tls=not implicit and not plain,
        use_ssl=implicit,
        timeout=settings.EMAIL_TIMEOUT,
    )


def _said(code: int, text: bytes | str) -> str:
    return f"{code} {clean_text(text.decode(errors='replace') if isinstance(text, bytes) else text, 200)}"


def _explain(error: Exception) -> str:
    match error:
        case ssl.SSLCertVerificationError():
            return f"The mail server’s certificate is not trusted: {error.verify_message}"
        case smtplib.SMTPAuthenticationError():
            return (
                f"The mail server refused the user and password: {_said(error.smtp_code, error.smtp_error)}"
            )
        case smtplib.SMTPSenderRefused():
            return f"The mail server refused PRINTSVC_EMAIL_FROM: {_said(error.smtp_code, error.smtp_error)}"
    return f"The mail server of PRINTSVC_EMAIL_URL failed: {clean_text(str(error), 200)}"


@contextmanager
def connection() -> Iterator[EmailBackend]:
    backend = _backend()
    release_connection()
    try:
        try:
            backend.open()
        except (OSError, ValueError) as error:  # smtplib's errors are OSErrors.
            raise Failure(_explain(error)) from None
        yield backend
    finally:
        with suppress(OSError):
            backend.close()


def send(backend: EmailBackend, message: Message) -> None:
    domain = parseaddr(sender())[1].rpartition("@")[2]
    # RFC 3834: nobody's out-of-office reply answers it.
    headers = {"Message-ID": f"<{message.uuid}@{domain}>", "Auto-Submitted": "auto-generated"}
    release_connection()
    try:
        EmailMessage(
            message.subject, message.body, sender(), [message.to], connection=backend, headers=headers
        ).send()
    except smtplib.SMTPRecipientsRefused as error:
        code, text = next(iter(error.recipients.values()))
        raise Refused(f"The address was refused: {_said(code, text)}", for_good=code >= 500) from None
    except smtplib.SMTPDataError as error:
        said = _said(error.smtp_code, error.smtp_error)
        raise Refused(f"The message was refused: {said}", for_good=error.smtp_code >= 500) from None
    except OSError as error:
        raise Failure(_explain(error)) from None
    except ValueError as error:
        raise Refused(f"The message cannot be written: {error}", for_good=True) from None

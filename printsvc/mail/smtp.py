"""Handing a message to the mail server."""

import base64
import smtplib
import socket
import ssl
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from email import charset
from email.utils import parseaddr
from typing import Any
from urllib.parse import unquote, urlsplit

import idna
from django.conf import settings
from django.core.mail import EmailMessage
from django.core.mail.backends.smtp import EmailBackend

from ippcodec.validity import clean_text
from jobs.people.access import is_loopback
from jobs.storage.database import release_connection
from printsvc.mail.models import Message

# RFC 5321 4.5.3.2.6. A server that is slow to say that it has a message would get it again at each retry.
ACCEPTANCE_WAIT = 600.0
_OF_THE_SESSION = (421, 530)  # It is closing, or wants TLS or a password. Either may answer any command.

_SEVEN_BIT = charset.Charset("utf-8")  # Django's would send eight bits, unannounced (RFC 5321 2.4).
_SEVEN_BIT.body_encoding = charset.QP


class Failure(Exception):
    """Of the server or the way to it: no other message would fare better."""


class Refused(Failure):
    """Of this message alone."""

    def __init__(self, text: str, *, for_good: bool) -> None:
        super().__init__(text)
        self.for_good = for_good


class _Client(smtplib.SMTP):
    acceptance_wait = 0.0

    def data(self, msg: Any) -> tuple[int, bytes]:
        assert self.sock
        self.sock.settimeout(max(self.timeout, self.acceptance_wait))
        try:
            return super().data(msg)
        finally:
            if self.sock:
                self.sock.settimeout(self.timeout)

    def login(self, user: str, password: str, **options: Any) -> tuple[int, bytes]:
        """smtplib takes only ASCII, but PLAIN is in UTF-8 (RFC 4616 2)."""
        if (user + password).isascii():
            return super().login(user, password, **options)
        self.ehlo_or_helo_if_needed()
        reply = self.docmd("AUTH", "PLAIN " + base64.b64encode(f"\0{user}\0{password}".encode()).decode())
        if reply[0] != 235:
            raise smtplib.SMTPAuthenticationError(*reply)
        return reply


class _TlsClient(_Client, smtplib.SMTP_SSL):
    pass


class _Backend(EmailBackend):
    @property
    def connection_class(self) -> type[_Client]:
        return _TlsClient if self.use_ssl else _Client


def sender() -> str:
    host = urlsplit(settings.PUBLIC_URL or "").hostname or socket.gethostname()
    return settings.EMAIL_FROM or f"printsvc <printsvc@{host}>"


def _backend() -> EmailBackend:
    url = urlsplit(settings.EMAIL_URL)
    host, implicit = url.hostname or "", url.scheme == "smtps"
    port = url.port or (465 if implicit else 587 if url.username else 25)
    # A relay within the building seldom has a certificate that could be checked. A password always gets TLS.
    plain = is_loopback(host) or (port == 25 and not url.username)
    return _Backend(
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


def _refusal(what: str, code: int, text: bytes | str) -> Failure:
    if code in _OF_THE_SESSION:
        return Failure(f"The mail server of PRINTSVC_EMAIL_URL takes no mail from us: {_said(code, text)}")
    return Refused(f"The {what} was refused: {_said(code, text)}", for_good=code >= 500)


def _explain(error: Exception) -> str:
    match error:
        case ssl.SSLCertVerificationError():
            return f"The mail server’s certificate is not trusted: {error.verify_message}"
        case smtplib.SMTPAuthenticationError():
            return (
                f"The mail server refused the user and password: {_said(error.smtp_code, error.smtp_error)}"
            )
        case smtplib.SMTPSenderRefused() if error.smtp_code in _OF_THE_SESSION:
            return str(_refusal("sender", error.smtp_code, error.smtp_error))
        case smtplib.SMTPSenderRefused():
            return f"The mail server refused PRINTSVC_EMAIL_FROM: {_said(error.smtp_code, error.smtp_error)}"
    return f"The mail server of PRINTSVC_EMAIL_URL failed: {clean_text(str(error), 200)}"


@contextmanager
def connection(acceptance_wait: float = 0) -> Iterator[EmailBackend]:
    backend = _backend()
    release_connection()
    try:
        try:
            backend.open()
        except (OSError, ValueError) as error:  # smtplib's errors are OSErrors.
            raise Failure(_explain(error)) from None
        assert isinstance(backend.connection, _Client)
        backend.connection.acceptance_wait = acceptance_wait
        yield backend
    finally:
        with suppress(OSError):
            backend.close()


def _in_ascii(mailbox: str) -> str:
    """Django would name another mailbox: it garbles a local part, and makes straße.de strasse.de."""
    if (address := parseaddr(mailbox)[1]).isascii():
        return mailbox
    local, _, domain = address.rpartition("@")
    if not local.isascii():
        raise ValueError(f"{address} needs SMTPUTF8, which is not supported")
    return mailbox.replace(address, f"{local}@{idna.encode(domain, uts46=True).decode()}")


def _written(backend: EmailBackend, message: Message) -> EmailMessage:
    origin = _in_ascii(sender())
    domain = parseaddr(origin)[1].rpartition("@")[2]
    # RFC 3834: nobody's out-of-office reply answers it.
    headers = {"Message-ID": f"<{message.uuid}@{domain}>", "Auto-Submitted": "auto-generated"}
    written = EmailMessage(
        message.subject, message.body, origin, [_in_ascii(message.to)], connection=backend, headers=headers
    )
    if not message.body.isascii():
        written.encoding = _SEVEN_BIT
    return written


def send(backend: EmailBackend, message: Message) -> None:
    release_connection()
    try:
        _written(backend, message).send()
    except smtplib.SMTPRecipientsRefused as error:
        raise _refusal("address", *next(iter(error.recipients.values()))) from None
    except smtplib.SMTPDataError as error:
        raise _refusal("message", error.smtp_code, error.smtp_error) from None
    except OSError as error:
        raise Failure(_explain(error)) from None
    except ValueError as error:
        raise Refused(f"The message cannot be written: {error}", for_good=True) from None

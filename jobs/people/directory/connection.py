"""Talking to an LDAP server (RFC 4511). An answer is whole, or it is an error that says what to mend."""

import math
import ssl
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import ldap3
from django.conf import settings
from ldap3.core import results
from ldap3.core.exceptions import LDAPException, LDAPInvalidFilterError
from ldap3.utils.conv import escape_bytes

from ippcodec.validity import clean_text
from jobs.errors import Busy
from jobs.people.access import is_loopback

_PAGED_RESULTS = "1.2.840.113556.1.4.319"  # RFC 2696
_PAGE_SIZE = 500  # Active Directory allows 1,000.
_MOST_ROUNDS = 1000  # Of pages, or of an attribute's ranges.
_LIMITED = (
    "The directory stopped at its limit on results. Let the account of PRINTSVC_LDAP_BIND_DN read them all "
    "(in OpenLDAP, olcLimits with size.prtotal=unlimited)."
)
_ADVICE = {
    results.RESULT_SIZE_LIMIT_EXCEEDED: _LIMITED,
    results.RESULT_ADMIN_LIMIT_EXCEEDED: _LIMITED,
    results.RESULT_TIME_LIMIT_EXCEEDED: "The directory gave up on the search, as it took too long.",
    results.RESULT_NO_SUCH_OBJECT: "PRINTSVC_LDAP_BASE_DN does not exist, or this account may not see it.",
    results.RESULT_INVALID_DN_SYNTAX: "PRINTSVC_LDAP_BASE_DN is not a DN such as dc=example,dc=org.",
    results.RESULT_REFERRAL: "The directory refers to another server, which is never followed. "
    "Check PRINTSVC_LDAP_BASE_DN, or put that server in PRINTSVC_LDAP_URL.",
    results.RESULT_OPERATIONS_ERROR: "The directory wants an account. Set PRINTSVC_LDAP_BIND_DN.",
}

# Any other result of a bind is about the server or the connection, and must not count as a wrong password.
_ABOUT_THE_ACCOUNT = (
    results.RESULT_INVALID_CREDENTIALS,
    results.RESULT_INAPPROPRIATE_AUTHENTICATION,
    results.RESULT_INSUFFICIENT_ACCESS_RIGHTS,
    results.RESULT_NO_SUCH_OBJECT,
    results.RESULT_INVALID_DN_SYNTAX,
    results.RESULT_CONSTRAINT_VIOLATION,  # 389 Directory Server says these two of a locked account.
    results.RESULT_UNWILLING_TO_PERFORM,
)


class DirectoryError(Busy):
    """The text is for admins."""


class Entry(NamedTuple):
    dn: str
    values: dict[str, list[bytes]]  # By the attribute's name in lower case.

    def texts(self, name: str) -> list[str]:
        return [value.decode(errors="replace") for value in self.values.get(name.lower(), ())]

    def text(self, *names: str) -> str:
        """The first value of the first attribute that has one."""
        return next((text for name in names for text in self.texts(name) if text), "")


def equals(name: str, value: str | bytes) -> str:
    """A filter. Every octet is escaped (RFC 4515), since ldap3 takes `>=` in a value for the operator."""
    return f"({name}={escape_bytes(value if isinstance(value, bytes) else value.encode(errors='replace'))})"


class _CheckedTls(ldap3.Tls):
    """ldap3's own checks nothing by default, sends no server name, and matches names by itself."""

    failure: OSError | None = None  # ldap3 keeps only its text.

    def wrap_socket(self, connection: Any, do_handshake: bool = False) -> None:
        try:
            context = ssl.create_default_context(cafile=settings.LDAP_CA_FILE)
            connection.socket = context.wrap_socket(connection.socket, server_hostname=connection.server.host)
        except OSError as error:
            self.failure = error
            raise


class Connection:
    def __init__(self) -> None:
        url = urlsplit(settings.LDAP_URL)
        host, secure = url.hostname or "", url.scheme == "ldaps"
        port, wait = url.port or (636 if secure else 389), math.ceil(settings.DIRECTORY_TIMEOUT)
        self._where, self._tls = f"{host}, port {port}", _CheckedTls()
        self._start_tls = not secure and (bool(settings.LDAP_CA_FILE) or not is_loopback(host))
        self.encrypted = secure or self._start_tls
        server = ldap3.Server(host, port, secure, tls=self._tls, get_info=ldap3.NONE, connect_timeout=wait)
        self._ldap = ldap3.Connection(
            server,
            receive_timeout=wait,
            read_only=True,
            check_names=False,
            return_empty_attributes=False,
            auto_referrals=False,  # It would hand our password to whichever server is named.
            auto_range=False,  # It takes a failure for the end of the values.
        )

    def __enter__(self) -> "Connection":
        try:
            self._open()
        except DirectoryError:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(LDAPException, OSError):
            self._ldap.unbind()
        if self._ldap.socket:
            self._ldap.socket.close()

    def _open(self) -> None:
        with self._explained(f"Cannot connect to {self._where}"):
            self._ldap.open(read_server_info=False)
        if self._start_tls:
            with self._explained(
                "The directory does not take StartTLS. Use ldaps://, or give it a certificate"
            ):
                if not self._ldap.start_tls(read_server_info=False):
                    raise OSError("it refused")
        if settings.LDAP_BIND_DN and not self.bind(settings.LDAP_BIND_DN, settings.LDAP_BIND_PASSWORD):
            raise DirectoryError(
                f"The directory refused PRINTSVC_LDAP_BIND_DN or its password ({self._said()})."
            )

    @contextmanager
    def _explained(self, what: str = "") -> Iterator[None]:
        try:
            yield
        except LDAPInvalidFilterError:
            raise DirectoryError("PRINTSVC_LDAP_USER_FILTER is not a filter such as (ou=pupils).") from None
        except Exception as error:  # Given nonsense, ldap3's decoder raises all kinds.
            if isinstance(failure := self._tls.failure, ssl.SSLCertVerificationError):
                why = failure.verify_message.rstrip(".")
                raise DirectoryError(
                    f"The certificate of {self._where} is not trusted: {why}. It must have the name "
                    "in PRINTSVC_LDAP_URL, and its authority goes in PRINTSVC_LDAP_CA_FILE."
                ) from None
            what = f"TLS with {self._where} failed" if failure else what or f"{self._where} did not answer"
            raise DirectoryError(f"{what}: {clean_text(str(failure or error), 200)}.") from None

    def _said(self) -> str:
        result = self._ldap.result
        return clean_text(f"{result['description']} {result['message']}".strip(), 200)

    def bind(self, dn: str, password: str) -> bool:
        """Whether the password is right. From then on, the connection is that account's."""
        if not dn or not password or "\0" in password:
            return False  # With none, a server reports success (RFC 4513 5.1.2). Some stop reading at a NUL.
        # As octets, or ldap3 would normalise it, which servers do not.
        self._ldap.authentication, self._ldap.user = ldap3.SIMPLE, dn
        self._ldap.password = password.encode(errors="replace")
        with self._explained():
            self._ldap.bind(read_server_info=False)
        if (code := self._ldap.result["result"]) not in (results.RESULT_SUCCESS, *_ABOUT_THE_ACCOUNT):
            raise DirectoryError(f"The directory would not check a password ({self._said()}).")
        return code == results.RESULT_SUCCESS

    def has(self, query: str) -> bool:
        """Whether any entry matches, however many do."""
        with self._explained():
            self._ldap.search(settings.LDAP_BASE_DN, query, ldap3.SUBTREE, ldap3.DEREF_NEVER, size_limit=1)
        return any(row["type"] == "searchResEntry" for row in self._ldap.response)

    def search(self, query: str, attributes: Sequence[str]) -> list[Entry]:
        found, cookie = [], None
        for _ in range(_MOST_ROUNDS):
            page = {"paged_size": _PAGE_SIZE, "paged_cookie": cookie}
            found += self._ask(settings.LDAP_BASE_DN, query, ldap3.SUBTREE, attributes, **page)
            control = (self._ldap.result.get("controls") or {}).get(_PAGED_RESULTS)
            if not (cookie := control and control["value"]["cookie"]):
                return [self._whole(entry) for entry in found]
        raise DirectoryError("The directory has too many entries. Narrow PRINTSVC_LDAP_BASE_DN.")

    def _ask(self, base: str, query: str, scope: str, attributes: Sequence[str], **page: Any) -> list[Entry]:
        with self._explained():
            self._ldap.search(base, query, scope, ldap3.DEREF_NEVER, list(attributes), **page)
        if (code := self._ldap.result["result"]) != results.RESULT_SUCCESS:
            raise DirectoryError(f"{_ADVICE.get(code, 'The directory refused a search.')} ({self._said()})")
        # The others are references, which Active Directory gives for its DNS zones in every search.
        return [
            Entry(
                row["dn"],
                {name.lower(): list(values or ()) for name, values in row["raw_attributes"].items()},
            )
            for row in self._ldap.response
            if row["type"] == "searchResEntry"
        ]

    def _whole(self, entry: Entry) -> Entry:
        """Active Directory hands out 1,500 values at a time, as `member;range=0-1499`."""
        for key in [key for key in entry.values if ";range=" in key]:
            name, values = key.partition(";")[0], entry.values.pop(key)
            for _ in range(_MOST_ROUNDS):
                if not (last := key.rpartition("-")[2]).isdecimal():
                    break
                wanted = [f"{name};range={int(last) + 1}-*"]
                parts = [e.values for e in self._ask(entry.dn, "(objectClass=*)", ldap3.BASE, wanted)]
                key = next((k for part in parts for k in part if k.startswith(f"{name};range=")), "")
                values += parts[0][key] if key else []
            if not key.endswith("-*"):
                raise DirectoryError(f"The directory gave only part of {clean_text(entry.dn)}.")
            entry.values[name] = values
        return entry

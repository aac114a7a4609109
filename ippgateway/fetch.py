"""Fetching a document for Print-URI and Send-URI, only from beneath the prefixes that an admin lists."""

import ftplib
import ssl
import time
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from functools import cache
from urllib.parse import SplitResult, unquote, urljoin, urlsplit

from django.conf import settings

from jobs.errors import BadDocument
from jobs.intake.documents import Upload

_PORTS = {"http": 80, "https": 443, "ftp": 21}
_MOST_REDIRECTS = 5
_CHUNK = 1 << 16


def schemes() -> list[str]:
    """Empty when fetching is off."""
    return sorted({urlsplit(prefix).scheme for prefix in settings.FETCH_PREFIXES})


def _refusal(why: str) -> BadDocument:
    return BadDocument("document-access-error", f"Cannot fetch the document: {why}")


def _origin(url: SplitResult) -> tuple[str, str | None, int]:
    return url.scheme, url.hostname, url.port or _PORTS[url.scheme]


def _is_beneath(url: SplitResult, prefix: SplitResult) -> bool:
    folder = unquote(prefix.path).rstrip("/")
    return _origin(url) == _origin(prefix) and f"{unquote(url.path)}/".startswith(f"{folder}/")


def _could_climb(path: str) -> bool:
    """Servers differ in how often they decode, and in what they take for a separator."""
    plain = unquote(unquote(path))
    segments = [segment.partition(";")[0].strip() for segment in plain.replace("\\", "/").split("/")]
    return ".." in segments or not plain.isprintable()


def check(uri: str) -> SplitResult:
    try:
        url = urlsplit(uri)
        if url.scheme not in schemes():
            raise BadDocument(
                "unsupported-uri-scheme", f"Documents cannot be fetched with {url.scheme[:32]!r}."
            )
        listed = any(_is_beneath(url, urlsplit(prefix)) for prefix in settings.FETCH_PREFIXES)
    except ValueError:
        raise _refusal("its address is malformed.") from None
    if not listed or not uri.isprintable() or "\\" in url.netloc or _could_climb(url.path):
        raise _refusal("its address is not beneath any of PRINTSVC_FETCH_PREFIXES.")
    return url


@contextmanager
def opened(uri: str) -> Iterator[Upload]:
    """Nothing is fetched until the upload is read, so a request that is refused causes no traffic."""
    url = check(uri)
    with closing(_within_time(_ftp(url) if url.scheme == "ftp" else _http(url))) as chunks:
        yield Upload(chunks, unquote(url.path).rpartition("/")[2])


def _within_time(source: Generator[bytes, None, None]) -> Generator[bytes, None, None]:
    import httpx

    deadline = time.monotonic() + settings.UPLOAD_TIMEOUT
    try:
        with closing(source):
            for chunk in source:
                if time.monotonic() > deadline:
                    raise _refusal("it takes too long (PRINTSVC_UPLOAD_TIMEOUT).")
                yield chunk
    except (httpx.HTTPError, httpx.InvalidURL, ftplib.Error, OSError, EOFError, ValueError) as error:
        raise _refusal(f"{str(error)[:200] or type(error).__name__}.") from None


@cache
def authorities() -> ssl.SSLContext:
    """The public authorities and the machine's own, as a listed server is often on the intranet."""
    import httpx

    context = httpx.create_ssl_context(trust_env=False)
    context.load_default_certs()
    return context


def _http(url: SplitResult) -> Generator[bytes, None, None]:
    import httpx

    headers = {"Accept-Encoding": "identity"}
    with httpx.Client(
        headers=headers, timeout=settings.REQUEST_TIMEOUT, verify=authorities(), trust_env=False
    ) as client:
        for _ in range(_MOST_REDIRECTS + 1):
            with client.stream("GET", url.geturl()) as response:
                if response.has_redirect_location:
                    try:
                        url = check(urljoin(url.geturl(), response.headers["Location"]))
                    except BadDocument:
                        raise _refusal("it redirects outside PRINTSVC_FETCH_PREFIXES.") from None
                elif response.status_code == httpx.codes.OK:
                    yield from response.iter_raw()
                    return
                else:
                    raise _refusal(f"the server answered HTTP {response.status_code}.")
    raise _refusal("it redirects too often.")


def _ftp(url: SplitResult) -> Generator[bytes, None, None]:
    # ftplib ignores the address in a PASV reply, so the data comes from the listed host too.
    with closing(ftplib.FTP(timeout=settings.REQUEST_TIMEOUT)) as ftp:
        ftp.connect(url.hostname or "", url.port or _PORTS["ftp"])
        ftp.login(unquote(url.username or ""), unquote(url.password or ""))
        ftp.voidcmd("TYPE I")
        with ftp.transfercmd(f"RETR {unquote(url.path).lstrip('/')}") as data:
            while chunk := data.recv(_CHUNK):
                yield chunk
        ftp.voidresp()  # Only this tells a whole file from a broken transfer.

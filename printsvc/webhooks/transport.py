"""One POST to a receiver, within one time limit."""

import asyncio
import time
from typing import NamedTuple

import httpx

from ippcodec.validity import clean_text
from ippgateway import fetch
from printsvc.webhooks import addresses


class Outcome(NamedTuple):
    status: int | None = None
    error: str = ""  # Empty on success.
    retry_after: int = 0  # Seconds, if the receiver asked for them.


def post(target: str, headers: dict[str, str], body: bytes, timeout: float) -> Outcome:
    started = time.monotonic()
    try:
        url = addresses.parse(target)
        checked = addresses.resolve(url, timeout)
        # Time-outs on sockets start anew with each byte, so only cancellation bounds a receiver that drips.
        reply = asyncio.run(_exchange(url, checked, headers, body, timeout - (time.monotonic() - started)))
    except (addresses.Refused, addresses.Unresolved) as error:
        return Outcome(error=clean_text(str(error)))
    except (TimeoutError, httpx.TimeoutException):
        return Outcome(error=f"No answer within {timeout:g} s (PRINTSVC_WEBHOOK_TIMEOUT).")
    except (httpx.HTTPError, OSError) as error:
        return Outcome(error=clean_text(f"The connection failed: {str(error) or type(error).__name__}"))
    if reply.is_success:
        return Outcome(reply.status_code)
    wait = reply.headers.get("Retry-After", "")
    note = " Redirects are not followed." if reply.is_redirect else ""
    error_text = f"The receiver answered {reply.status_code}.{note}"
    return Outcome(reply.status_code, error_text, int(wait) if wait.isdecimal() and len(wait) < 10 else 0)


async def _exchange(
    url: httpx.URL, checked: list[str], headers: dict[str, str], body: bytes, timeout: float
) -> httpx.Response:
    """A bare transport follows no redirect, uses no proxy and keeps no cookie. No body is read."""
    headers = {
        "Host": url.netloc.decode(),
        "Content-Type": "application/json",
        "User-Agent": "printsvc",
    } | headers
    extensions = {"sni_hostname": url.raw_host.decode(), "timeout": {"connect": timeout / len(checked)}}
    async with asyncio.timeout(timeout), httpx.AsyncHTTPTransport(verify=fetch.authorities()) as transport:

        async def send(address: str) -> httpx.Response:
            target = url.copy_with(host=address)
            request = httpx.Request("POST", target, headers=headers, content=body, extensions=extensions)
            return await transport.handle_async_request(request)

        for address in checked[:-1]:
            try:
                return await send(address)
            except (httpx.ConnectError, httpx.ConnectTimeout):
                continue
        return await send(checked[-1])

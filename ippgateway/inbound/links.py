"""The URIs in a reply, which lead back by the way that the client came."""

import re
from functools import lru_cache
from typing import NamedTuple
from urllib.parse import SplitResult

from ippgateway.discovery.names import host_name
from ippgateway.inbound.paths import Place

_AUTHORITY = re.compile(r"(?:\[([0-9a-f:.]+)(?:%[^\]]*)?\]|([a-z0-9._-]{1,253}))(?::([0-9]{1,5}))?")
_PORTS = {"ipp": 631, "ipps": 631, "http": 80, "https": 443}
SCHEMES = frozenset(_PORTS)


class Links(NamedTuple):
    scheme: str
    authority: str
    place: Place  # How the client spelled its target.
    direct: bool  # It posted to a queue's own path, and not to the server's as CUPS's tools do.

    @property
    def secure(self) -> bool:
        return self.scheme in ("ipps", "https")

    def over_tls(self) -> "Links":
        return self if self.secure else self._replace(scheme=self.scheme + "s")

    def printer(self, queue: str) -> str:
        if self.place.key:
            return self._uri(f"/ipp/key/{self.place.key}")
        if self.place.folder and not self.place.queue:
            return self._uri(self.place.folder)
        return self._uri(f"{self.place.folder or '/printers'}/{queue}")

    def job(self, job_id: int) -> str:
        return self._uri(f"/ipp/key/{self.place.key}/jobs/{job_id}" if self.place.key else f"/jobs/{job_id}")

    def page(self, path: str) -> str:
        return f"{'https' if self.secure else 'http'}://{self.authority}{path}"

    def _uri(self, path: str) -> str:
        return f"{self.scheme}://{self.authority}{path}"


@lru_cache(maxsize=1024)
def links_for(host: str, over_tls: bool, target: SplitResult | None, place: Place, direct: bool) -> Links:
    """`host` is the Host header. It counts for more than the target, where CUPS's tools write `localhost`."""
    asked = target.scheme if target else "ipp"
    secure = over_tls or asked in ("ipps", "https")
    scheme = ("http" if asked.startswith("http") else "ipp") + "s" * secure
    match = _AUTHORITY.fullmatch(host.lower())
    address, name, port = match.groups() if match else (None, "localhost", None)
    # libcups writes `localhost` for every name and address that leads to loopback.
    if name == "localhost" and target and target.hostname in ("127.0.0.1", "::1", host_name()):
        address, name = ("::1", None) if target.hostname == "::1" else (None, target.hostname)
    if port is None:
        # An ipp URI without a port means 631, whereas a Host header without one means HTTP's.
        if target and target.hostname == (address or name):
            port = str(target.port or _PORTS[asked])
        else:
            port = str(_PORTS["https" if secure else "http"])
    return Links(scheme, f"[{address}]:{port}" if address else f"{name}:{port}", place, direct)

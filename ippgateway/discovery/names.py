"""The names under which this machine appears in DNS-SD."""

import re
import socket
from uuid import UUID

_LABEL = 63  # Octets in a DNS label.


def _machine() -> str:
    return (
        re.sub(r"[^a-z0-9-]+", "-", socket.gethostname().partition(".")[0].lower())[:24].strip("-")
        or "server"
    )


def host_name() -> str:
    """Not the machine's own: Avahi or Bonjour would see a rival for that one, and rename the machine."""
    return f"printsvc-{_machine()}.local"


def instance_name(queue_name: str, queue_id: int) -> str:
    """Also the queue's printer-dns-sd-name."""
    suffix = f" @ {_machine()}"
    if len(queue_name + suffix) > _LABEL:
        suffix = f"-{queue_id}{suffix}"
    return queue_name[: _LABEL - len(suffix)] + suffix


def second_choice(name: str, uuid: UUID) -> str:
    """For a queue whose name another printer has. Unlike a counter, it is the same each time."""
    suffix = f" ({uuid.hex[:6]})"
    return name[: _LABEL - len(suffix)] + suffix

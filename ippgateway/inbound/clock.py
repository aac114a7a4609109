"""IPP's clock. printer-up-time is Unix time, as in CUPS, so it holds across processes and restarts."""

import time
from datetime import UTC, datetime

from ippgateway.inbound.call import LARGEST_INTEGER


def up_time(moment: datetime | None = None) -> int:
    return min(int(moment.timestamp() if moment else time.time()), LARGEST_INTEGER)


def date_time(moment: datetime) -> datetime:
    return moment.astimezone(UTC).replace(microsecond=0)

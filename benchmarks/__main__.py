"""Runs the benchmarks that are named, or all but those on growth. They need tools/lab."""

import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from benchmarks import beside_cups, decode, delivery, delivery_postgresql, growth, ledger, preview, render

PARTS: dict[str, Callable[[Path], None]] = {
    "first-page": delivery.first_page,
    "busy-printer": delivery.busy_printer,
    "narrow-link": delivery.narrow_link,
    "postgresql": delivery_postgresql.run,
    "forwarding": beside_cups.printing,
    "requests": beside_cups.requests,
    "converting": beside_cups.rasterising,
    "idle": beside_cups.idling,
    "decoding": decode.run,
    "preview": preview.run,
    "rendering": render.run,
}
# Each of these takes a minute or more to set up.
ALL = PARTS | {"history": growth.history, "fleet": growth.fleet, "ledger": ledger.run}

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= ALL.keys():
        sys.exit(f"The benchmarks are: {', '.join(ALL)}")
    for name in sys.argv[1:] or PARTS:
        # Not /tmp, which is often in memory, where a sync costs nothing.
        with tempfile.TemporaryDirectory(dir="/var/tmp") as tempfile.tempdir:
            Path(tempfile.tempdir).chmod(0o755)
            ALL[name](Path(tempfile.tempdir))

"""One run. `tools/lab .venv/bin/python -m tests.faults.run MODE --jobs 2000 --faults 200`"""

import argparse
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from tests.faults import catalogue, ledger
from tests.faults.audit import audit, outcome
from tests.faults.rig import MODES, Rig
from tests.support.programs import wait_until

_AT_REST = ("completed", "unconfirmed", "canceled", "aborted", "unknown")


def run(folder, mode, *, seed, jobs=0, faults=0):
    """Every fault at least once, in a seeded order, while clients print."""
    started = time.monotonic()
    with ThreadPoolExecutor() as pool, Rig(folder, mode, seed) as rig:
        rig.set_up()
        ledger.set_up(rig)
        known, order = catalogue.for_mode(mode, long=faults > 0), []
        while len(order) < max(faults, 1):
            order += rig.random.sample(list(known), len(known))
        del order[max(faults, len(known)) :]
        rig.start_clients(pool)
        for number, name in enumerate(order, start=1):
            print(
                f"{time.strftime('%X')} fault {number}: {name} ({len(rig.acknowledged())} jobs so far)",
                flush=True,
            )
            rig.due = jobs * number / len(order)
            known[name](rig)
            rig.wait_until_healthy()
            wait_until(lambda: len(rig.acknowledged()) >= rig.due, timeout=300)
            for client in rig.clients:
                if client.done():
                    client.result()  # Raises what ended it.
        rig.enough.set()
        for client in rig.clients:
            client.result()

        def at_rest():
            time.sleep(0.5)
            unfinished = rig.jobs(
                "state=pending&state=pending-held&state=processing&state=processing-stopped"
            )
            return all(outcome(job) in _AT_REST for job in unfinished)

        with suppress(AssertionError):  # The audit names what is stuck.
            wait_until(at_rest, timeout=180)
        counts, breaches = audit(rig)
        breaches += ledger.breaches(rig)
        if "failed unexpectedly" in rig.service.log():
            breaches.append("a worker met an error of its own")
        totals = {
            "acknowledged": len(rig.acknowledged()),
            "faults": len(order),
            "seconds": round(time.monotonic() - started),
        }
        return totals | counts, breaches


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("mode", choices=MODES)
    for option, default in (("--jobs", 2000), ("--faults", 200), ("--seed", 1)):
        parser.add_argument(option, type=int, default=default)
    folder = Path(tempfile.mkdtemp(prefix="printsvc-faults-"))
    print(f"The servers' log is in {folder}")
    figures, breaches = run(folder, **vars(parser.parse_args()))
    print(figures, *breaches, f"{len(breaches)} breaches", sep="\n")
    sys.exit(bool(breaches))

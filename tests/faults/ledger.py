"""Money under faults: the ledger against itself, and against what the printers printed."""

import sqlite3
from collections import Counter
from contextlib import closing
from datetime import datetime
from decimal import Decimal

import psycopg

from tests.jobs.charging import invariants

PRICES = {"two-step": Decimal("0.05"), "one-step": Decimal("0.07"), "raster": Decimal("0.0125")}
_TOP_UP = Decimal(100_000)


def set_up(rig):
    """The admin, who prints over REST, pays from a top-up, which no midnight renews. IPP is anonymous."""
    api = rig.service.api
    for name, price in PRICES.items():
        api.patch(
            f"printers/{name}/", json={"prices": {"monochrome": str(price), "color": "9"}}
        ).raise_for_status()
    api.post(
        "groups/", json={"name": "paying", "allowance": {"amount": "0", "period": "day"}}
    ).raise_for_status()
    api.patch("users/admin/", json={"groups": ["paying"]}).raise_for_status()
    api.post("balances/admin/top-up/", json={"amount": str(_TOP_UP)}).raise_for_status()


def fair(job, copies, *, marked):
    """Whether the cost is right for a document of one grey side, which came out so many times."""
    cost, price = Decimal(job["cost"]), PRICES.get(job["printer"])
    if job["state"] not in ("completed", "canceled", "aborted"):
        return cost in PRICES.values()  # Its reservation stays.
    return cost == price if copies or marked else cost == 0


def breaches(rig):
    """Once every job is at rest."""
    printed = Counter(job.name.split()[0] for printer in rig.printers.values() for job in printer.printed)
    jobs, found = [job for job in rig.jobs() if job["queue"] != "paced"], []  # That printer has no prices.
    marked = {job["id"] for job in rig.api("GET", "refunds/?page_size=1000").json()["results"]}
    for job in jobs:
        if not fair(job, copies := printed[job["name"]], marked=job["id"] in marked):
            found.append(
                f"job {job['id']} came out {copies} times, is {job['state']}, and costs {job['cost']}"
            )
    spent = sum(Decimal(job["cost"]) for job in jobs if not job["anonymous"])
    if Decimal(balance := rig.api("GET", "me/").json()["balance"]) != _TOP_UP - spent:
        found.append(f"the jobs cost {spent} of {_TOP_UP}, and the balance is {balance}")
    with closing(_connect(rig)) as database:
        return found + invariants.faults(
            lambda sql: database.execute(sql).fetchall(), datetime.now().astimezone().date()
        )


def _connect(rig):
    if rig.mode == "cluster":
        return psycopg.connect(rig.database.url)
    return sqlite3.connect(rig.service.data / "printsvc.sqlite3")

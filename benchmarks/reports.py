"""The report and people pages with 100,000 jobs and 1,000 people, then with ten times as many.

`python -m benchmarks.reports` calls the pages in this process, on a scratch SQLite database.
"""

import os
import statistics
import tempfile
import time

import django

PAGES = (
    *(f"usage/?by={by}" for by in ("person", "group", "queue", "printer")),
    *("usage/?by=printer&start=2000-01-01", "usage/?order=pages", "usage/jobs/?person=p00007"),
    *("usage/jobs/?group=g0007", "usage/jobs/?printer=printer7", "audit/", "audit/?search=nowhere"),
    *("groups/", "groups/7/", "people/?q=p00007"),
)
_CLASS, _JOBS_EACH, _YEAR = 25, 100, 360 * 86400


def grow(first: int, people: int) -> None:
    """Everybody prints through the year, on 20 printers. Each job has a bill and a line in the ledger."""
    from django.contrib.auth.models import Group
    from django.db import connection, transaction

    from jobs.models import Bill, Entry, Job
    from jobs.people import access, changes
    from jobs.reports import daily

    names = {n: f"g{n:04}" for n in range(first // _CLASS, people // _CLASS)}
    changes.commit(
        access.server("benchmark"),
        [
            changes.PersonChange(None, changes.Person(f"p{n:05}", groups=frozenset([names[n // _CLASS]])))
            for n in range(first, people)
        ],
        [changes.GroupChange(Group(name=name)) for name in names.values()],
    )
    jobs = people * _JOBS_EACH
    person, when = (
        f"(n * 7919 % {people})",
        f"datetime('now', (n * {_YEAR} / {jobs} - {_YEAR}) || ' seconds')",
    )
    job = {"user_name": f"printf('p%05d', {person})", "owner_id": f"{person} + 2", "completed_at": when}
    job |= {"queue_name": "'queue' || (n % 10)", "printer_name": "'printer' || (n % 20)", "state": "9"}
    tables = {
        Job: job | {"cost": "1500", "created_at": when},
        Bill: {"job_id": "n", "sides": "3", "color_sides": "n % 2", "sheets": "2"},
        Entry: {"kind": "'charge'", "job_id": "n", "user_id": f"{person} + 2", "amount": "-1500"},
    }
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute("PRAGMA cache_size = -400000")
        for model, given in tables.items():
            given["id"] = "n"
            rest = [field for field in model._meta.fields if field.column not in given]
            usual = [field.get_db_prep_save(field.get_default(), connection) for field in rest]
            columns = ", ".join(f'"{name}"' for name in [*given, *(field.column for field in rest)])
            values = ", ".join([*(value.replace("%", "%%") for value in given.values()), *["%s"] * len(rest)])
            cursor.execute(f"DELETE FROM {model._meta.db_table}")
            cursor.execute(
                f"WITH RECURSIVE ids(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM ids WHERE n < {jobs}) "
                f"INSERT INTO {model._meta.db_table} ({columns}) SELECT {values} FROM ids",
                usual,
            )
    connection.close()
    daily.sum_up()


def measure() -> list[float]:
    """Milliseconds of processor time, which a busy machine does not stretch."""
    from django.contrib.auth.models import User
    from django.test import Client

    client = Client()
    client.force_login(User.objects.get(username="admin"))

    def once(page: str) -> float:
        start = time.process_time()
        assert client.get(f"/manage/{page}").status_code == 200, page
        return (time.process_time() - start) * 1000

    return [statistics.median(once(page) for _ in range(7)) for page in PAGES]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(DJANGO_SETTINGS_MODULE="printsvc.settings", PRINTSVC_DATA_DIR=folder)
        os.environ.pop("PRINTSVC_DATABASE_URL", None)
        os.environ.pop("PRINTSVC_SPOOL_DIR", None)
        django.setup()
        from printsvc import installation

        installation.migrate()
        installation.create_first_admin()
        grow(0, 1000)
        small = measure()
        grow(1000, 10_000)
        for page, before, after in zip(PAGES, small, measure(), strict=True):
            print(f"{page:40}{before:6.0f} ms{after:6.0f} ms{after / before:6.1f} times")


if __name__ == "__main__":
    main()

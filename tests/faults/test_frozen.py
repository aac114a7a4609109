import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import psycopg

from tests.support import needs
from tests.support.documents import pdf
from tests.support.fake_printer import FakePrinter
from tests.support.programs import postgresql, redis_server, wait_until
from tests.support.service import Service

# The database would take a frozen process's locks away after 5 s. Here it never does.
FOR_EVER = "?options=-c%20idle_in_transaction_session_timeout%3D0"
# Its other threads may be caught in transactions too, such as a check of the other printer's status.
END_ITS_CHORES = """
    SELECT pg_terminate_backend(pid) FROM pg_stat_activity
    WHERE backend_type = 'client backend' AND xact_start IS NOT NULL AND pid <> pg_backend_pid()
    AND pid NOT IN (
        SELECT pid FROM pg_locks WHERE relation = 'jobs_delivery'::regclass AND mode = 'RowExclusiveLock'
    )
"""


def test_a_process_that_freezes_with_its_locks_held_delays_only_its_own_printer(tmp_path):
    with postgresql() as database, redis_server() as redis, FakePrinter() as one, FakePrinter() as two:
        printers = {"one": one, "two": two}
        mortal = [sys.executable, "-m", "tests.faults.mortal"]
        service = Service(
            tmp_path, command=mortal, DATABASE_URL=database.url + FOR_EVER, BROKER_URL=redis.url
        )
        service.env |= {"TRIGGERS": str(tmp_path), "PYTHONPATH": str(needs.ROOT)}
        with service, ThreadPoolExecutor() as pool:
            frozen, trigger = service.start_worker(), tmp_path / "completing.SIGSTOP"
            for name, printer in printers.items():
                service.add_printer(name, printer.uri)
            service.api.post("queues/", json={"name": "pool", "printers": [*printers]}).raise_for_status()
            trigger.touch()
            first = service.submit("pool", pdf("first"))
            wait_until(lambda: os.waitid(os.P_PID, frozen.pid, os.WSTOPPED | os.WNOHANG), timeout=60)
            with psycopg.connect(database.url, autocommit=True) as connection:
                connection.execute(END_ITS_CHORES)
            service.start_worker()
            ours = service.job(first)["printer"]
            (other,) = printers.keys() - {ours}

            change = pool.submit(service.api.patch, f"queues/{other}/", json={"location": "Hall"})
            behind = service.submit(ours, pdf("behind"))
            for queue in (other, "pool"):
                assert service.wait_for(service.submit(queue, pdf()))["state"] == "completed"
            assert [service.job(each)["state"] for each in (first, behind)] == ["processing", "pending"]

            frozen.send_signal(signal.SIGCONT)
            assert service.wait_for(behind)["state"] == "completed" and change.result().is_success
            assert [job.document for job in printers[ours].printed] == [pdf("first"), pdf("behind")]

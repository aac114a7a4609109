import signal
import sys
from concurrent.futures import ThreadPoolExecutor

from tests.support import needs
from tests.support.documents import pdf
from tests.support.fake_printer import FakePrinter
from tests.support.programs import postgresql, redis_server, wait_until
from tests.support.service import Service

# The database would take a frozen process's locks away after 5 s. Here it never does.
FOR_EVER = "?options=-c%20idle_in_transaction_session_timeout%3D0"


def test_a_process_that_freezes_with_its_locks_held_delays_only_its_own_printer(tmp_path):
    with postgresql() as database, redis_server() as redis, FakePrinter() as ours, FakePrinter() as other:
        mortal = [sys.executable, "-m", "tests.faults.mortal"]
        service = Service(
            tmp_path, command=mortal, DATABASE_URL=database.url + FOR_EVER, BROKER_URL=redis.url
        )
        service.env |= {"TRIGGERS": str(tmp_path), "PYTHONPATH": str(needs.ROOT)}
        with service, ThreadPoolExecutor() as pool:
            frozen, trigger = service.start_worker(), tmp_path / "completing.SIGSTOP"
            service.add_printer("ours", ours.uri)
            service.add_printer("other", other.uri)
            service.api.post(
                "queues/", json={"name": "pool", "printers": ["ours", "other"]}
            ).raise_for_status()
            trigger.touch()
            first = service.submit("pool", pdf("first"))
            wait_until(lambda: not trigger.exists(), timeout=60)
            service.start_worker()

            change = pool.submit(service.api.patch, "queues/other/", json={"location": "Hall"})
            behind = service.submit("ours", pdf("behind"))
            for queue in ("other", "pool"):
                assert service.wait_for(service.submit(queue, pdf()))["state"] == "completed"
            assert [service.job(each)["state"] for each in (first, behind)] == ["processing", "pending"]

            frozen.send_signal(signal.SIGCONT)
            assert service.wait_for(behind)["state"] == "completed" and change.result().is_success
            assert [job.document for job in ours.printed] == [pdf("first"), pdf("behind")]

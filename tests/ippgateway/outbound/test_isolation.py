import socket
import time
from threading import Event

from tests.limits.documents import nested_forms
from tests.support.documents import pdf
from tests.support.fake_printer import LARGE, FakePrinter
from tests.support.programs import redis_server, wait_until
from tests.support.service import Service


def test_endless_renders_and_silent_printers_do_not_hold_up_another_queue(tmp_path):
    patient = {"PRINTER_TIMEOUT": "1h", "RENDER_TIMEOUT": "1h"}
    with FakePrinter() as healthy, FakePrinter() as dying, Service(tmp_path, **patient) as service:
        healthy.attributes.put("document-format-supported", "image/urf")
        for name in ("slow", "quick"):
            service.add_printer(name, healthy.uri)
        for number in range(20):
            service.add_printer(f"dead{number}", dying.uri)
        dying.off()
        with socket.create_server(("127.0.0.1", dying.port), backlog=100):
            stuck = [service.submit("slow", nested_forms(40))]
            stuck += [service.submit(f"dead{number}", pdf()) for number in range(20)]
            for job_id in stuck:
                service.wait_for(job_id, ["processing"])
            assert service.wait_for(service.submit("quick", pdf()))["state"] == "completed"
            assert {service.job(job_id)["state"] for job_id in stuck} == {"processing"}
            service.api.post(f"jobs/{stuck[0]}/cancel/").raise_for_status()
            assert service.wait_for(stuck[0])["state"] == "canceled"


def test_an_upload_outlasts_its_time_out_while_the_printer_is_out_of_paper(tmp_path):
    document, refilled = pdf() + b"\n" * 2 * LARGE + pdf()[pdf().rindex(b"startxref") :], Event()
    with FakePrinter() as printer, Service(tmp_path, UPLOAD_TIMEOUT=4, PRINTER_REFRESH=0.5) as service:
        printer.on_large_upload = lambda: printer.stop("media-empty-error") or refilled.wait(60)
        service.add_printer("office", printer.uri)
        job_id = service.submit("office", document)
        wait_until(lambda: "paper" in service.job(job_id)["state_message"])
        time.sleep(5)
        printer.resume()
        refilled.set()
        assert service.wait_for(job_id)["state"] == "completed"
        assert [job.document for job in printer.jobs.values()] == [document]


def test_a_worker_without_the_shared_spool_does_not_start(tmp_path):
    with (
        FakePrinter() as printer,
        redis_server() as redis,
        Service(tmp_path, BROKER_URL=redis.url) as service,
    ):
        service.add_printer("office", printer.uri)
        service.submit("office", pdf())
        service.env["PRINTSVC_SPOOL_DIR"] = str(tmp_path / "unmounted")
        assert "PRINTSVC_SPOOL_DIR" in service.run("worker", check=False).stderr

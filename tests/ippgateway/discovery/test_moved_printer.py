import subprocess

from tests.support import needs
from tests.support.documents import pdf
from tests.support.fake_printer import FakePrinter
from tests.support.service import Service


def test_a_job_follows_its_printer_to_the_address_that_it_announces(tmp_path):
    needs.lab()
    with Service(tmp_path, "--host", "0.0.0.0") as service:
        with FakePrinter() as before:
            service.add_printer("wanderer", before.uri)
        uuid = before.attributes.first("printer-uuid").removeprefix("urn:uuid:")
        with FakePrinter(before.attributes) as after:
            record = ["Wanderer", "_ipp._tcp", str(after.port), "rp=ipp/print", f"UUID={uuid.upper()}"]
            with subprocess.Popen([needs.program("avahi-publish-service"), *record]) as announcing:
                try:
                    job = service.wait_for(service.submit("wanderer", pdf()))
                finally:
                    announcing.terminate()
        service.stop()
    assert (job["state"], len(after.printed)) == ("completed", 1)

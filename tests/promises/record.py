"""Record a data folder for this version: `python -m tests.promises.record`. Never remake a released one."""

import json
import shutil
import signal
import sqlite3
import tarfile
import tempfile
from contextlib import closing
from importlib import metadata
from pathlib import Path

from ippcodec import Operation
from tests.promises import school
from tests.support import ipp
from tests.support.documents import pdf
from tests.support.fake_printer import FakePrinter
from tests.support.programs import wait_until
from tests.support.service import Service

RELEASES = Path(__file__).with_name("releases")
FOR_EVER = {
    "KEEP_DOCUMENTS": "36500d",
    "KEEP_HISTORY": "36500d",
    "RELEASE_TIMEOUT": "36500d",
    "TIME_ZONE": "UTC",
}
PAPER = {"media-size": {"x-dimension": 21000, "y-dimension": 29700}}
NESTED = {
    "media-col": PAPER,
    "overrides": [{"pages": "1", "media-col": PAPER}, {"pages": "2", "media": "A4"}],
}


MEMBER = """
import json
from django.contrib.auth.models import Group, User
from jobs.people import credentials
user = User.objects.create_user("member", password="member-password")
user.groups.add(Group.objects.create(name="finance"))
secrets = credentials.create_print_password(user), credentials.create_print_url(user, "usual")[1]
print(json.dumps(dict(zip(("print_password", "print_url"), secrets))))
"""


def _fill(service, usual, slow, jammed):
    def send(queue, state, options=None, **fields):
        document = pdf(f"{queue} {state}", pages=2)
        job_id = service.submit(
            queue, document, name=f"Café {state}", attributes=json.dumps(options or {}), **fields
        )
        return service.wait_for(job_id, [state])["id"]

    for name, printer in (("usual", usual), ("slow", slow), ("jammed", jammed)):
        service.add_printer(name, printer.uri, location="Hall")
    pool = {"name": "pool", "printers": ["usual", "slow"], "access": "signed-in", "requires_release": True}
    options = {"defaults": {"media-col": PAPER}, "enforced": {"print-color-mode": "monochrome"}}
    service.api.post("queues/", json=pool | options).raise_for_status()
    send("usual", "completed", NESTED)
    usual.fail(Operation.CREATE_JOB, 0x040E)
    send("usual", "aborted")
    usual.forget_jobs = True
    usual.fail(Operation.SEND_DOCUMENT, "drop-after")
    send("usual", "pending-held")
    service.api.post(f"jobs/{send('pool', 'pending-held')}/cancel/").raise_for_status()
    send("pool", "pending-held", pin="1234")
    printing = send("slow", "processing")
    stopped = send("jammed", "processing")
    wait_until(lambda: all("job-printing" in service.job(n)["state_reasons"] for n in (printing, stopped)))
    jammed.stop("media-jam-error")
    service.wait_for(stopped, ["processing-stopped"])
    service.api.post("queues/usual/pause/").raise_for_status()
    send("usual", "pending", {"copies": 2, "media-col": PAPER})
    ipp.send(service.ipp_uri("usual"), Operation.CREATE_JOB, requesting_user_name="guest", job_name="Open")
    service.api.post("webhooks/", json={"url": "http://127.0.0.1:9/", "active": False}).raise_for_status()


def views(service):
    """What users can see of the data, by route. `{server}` stands for the server's address."""
    jobs = [job["id"] for job in service.api.get("jobs/").raise_for_status().json()["results"]]
    routes = ["printers/", "queues/?typed=true", "webhooks/"]
    routes += [f"jobs/{job_id}/{rest}" for job_id in jobs for rest in ("?typed=true", "events/")]
    answers = {route: service.api.get(route).raise_for_status().text for route in routes}
    return {
        route: json.loads(text.replace(f"127.0.0.1:{service.port}", "{server}"))
        for route, text in answers.items()
    }


def record(target, scratch):
    with (
        FakePrinter() as usual,
        FakePrinter(hold=True) as slow,
        FakePrinter(hold=True) as jammed,
        school.peers() as peers,
        Service(scratch, DATABASE_URL="", **FOR_EVER, **peers) as service,
    ):
        _fill(service, usual, slow, jammed)
        secrets = json.loads(service.run("shell", "--verbosity", "0", "--command", MEMBER).stdout)
        service.api.patch("queues/pool/", json={"groups": ["finance"]}).raise_for_status()
        held = school.fill(service)
        service.stop(signal.SIGKILL)
        school.sum_up(service)
        service.env["PRINTSVC_BROKER_URL"] = "redis://127.0.0.1:9"  # No worker, so nothing moves.
        service.start()
        seen = {"token": service.token, "views": views(service)} | secrets
        seen_at_school = school.seen(service, held)
        service.stop()
        for secret in ("tls", "secret-key"):
            (scratch / "data" / secret).rename(scratch / secret)
        target.mkdir(parents=True)
        service.env["PRINTSVC_SECRET_KEY"] = "x" * 50
        service.run("backup", scratch / "backup.tar.gz")
    with closing(sqlite3.connect(service.data / "printsvc.sqlite3")) as database:
        database.execute("VACUUM")
    with tarfile.open(target / "data.tar.gz", "w:gz") as tar:
        tar.add(service.data, "data")
    shutil.copy(scratch / "backup.tar.gz", target)
    for name, content in (("seen.json", seen), ("school.json", seen_at_school)):
        (target / name).write_text(json.dumps(content, ensure_ascii=False, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        record(RELEASES / metadata.version("printsvc"), Path(folder))

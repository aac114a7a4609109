import io
import json
import tarfile

import pytest

from printsvc.backup import BackupError, restoring
from tests.support.documents import pdf
from tests.support.fake_printer import FakePrinter
from tests.support.programs import postgresql
from tests.support.service import Service

OPTIONS = {"media-col": {"media-size": {"x-dimension": 21000, "y-dimension": 29700}}}


def everything(service, api):
    return [
        api.get(f"{service.url}/api/v1/{route}").json() for route in ("jobs/1/", "jobs/2/", "jobs/1/events/")
    ]


def test_a_serving_installation_moves_from_sqlite_to_postgresql_and_back(tmp_path):
    waiting = pdf("waiting")
    with (
        FakePrinter() as printer,
        postgresql() as database,
        Service(tmp_path / "old", DATABASE_URL="") as old,
    ):
        old.add_printer("office", printer.uri)
        old.wait_for(old.submit("office", pdf(), attributes=json.dumps(OPTIONS)))
        old.api.post("queues/office/pause/").raise_for_status()
        old.submit("office", waiting)
        old.run("backup", tmp_path / "first.tar.gz")
        assert (tmp_path / "first.tar.gz").stat().st_mode & 0o077 == 0

        with Service(tmp_path / "new", DATABASE_URL=database.create_database("moved")) as new:
            assert "office" in new.run("restore", tmp_path / "first.tar.gz").stdout
            expected = json.dumps(everything(old, old.api)).replace(str(old.port), str(new.port))
            assert json.dumps(everything(new, old.api)) == expected  # The old token works too.
            new.run("backup", tmp_path / "second.tar")
            new.api.post("queues/office/resume/").raise_for_status()
            assert new.wait_for(2)["state"] == "completed" and printer.printed[-1].document == waiting
            assert new.submit("office", pdf()) == 3

        assert old.submit("office", pdf()) == 3
        assert "--replace" in old.run("restore", tmp_path / "second.tar", check=False).stderr
        old.run("restore", "--replace", tmp_path / "second.tar")
        assert old.job(1)["attributes"] == OPTIONS
        assert old.submit("office", pdf()) == 4


def tar_of(members):
    output = io.BytesIO()
    with tarfile.open(fileobj=output, mode="w") as tar:
        for name, content in members.items():
            info = tarfile.TarInfo(name)
            info.size = len(content)
            tar.addfile(info, io.BytesIO(content))
    return output.getvalue()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"not a tar file", "not a printsvc backup"),
        (tar_of({"spool/documents/../../escape": b""}), "it holds"),
        (tar_of({"database.sqlite3": b""}), "cut short"),
        (tar_of({"database.sqlite3": b"", "manifest.json": b'{"format": 2}'}), "newer"),
    ],
    ids=["text", "escape", "cut", "newer"],
)
def test_a_file_that_is_no_whole_backup_is_refused(db, spool_dir, tmp_path, content, cause):
    (tmp_path / "backup.tar").write_bytes(content)
    with pytest.raises(BackupError, match=cause):
        restoring.restore(tmp_path / "backup.tar", replace=False)
    assert not [path for path in spool_dir.rglob("*") if path.is_file()]

"""Restoring a backup. All the rows change in one transaction, so the server may be running."""

import json
import re
import shutil
import tarfile
import tempfile
from pathlib import Path

from django.conf import settings
from django.contrib.auth.models import User
from django.db import DEFAULT_DB_ALIAS

from jobs.delivery import after_restore
from jobs.models import Job, Printer, Queue
from jobs.storage import spool
from jobs.storage.database import write
from printsvc.backup import DATABASE, FORMAT, MANIFEST, BackupError, rows

_MEMBER = re.compile(
    rf"{re.escape(MANIFEST)}|{re.escape(DATABASE)}|tls/\w[\w.-]*|spool/(documents|work)(/\w[\w.-]*)+"
)


def restore(source: Path, *, replace: bool) -> after_restore.Recovered:
    _require_room(replace)
    with tempfile.TemporaryDirectory(dir=settings.FILE_UPLOAD_TEMP_DIR) as name:
        scratch = Path(name)
        _unpack(source, scratch)
        with rows.archive(scratch / DATABASE):
            # Files first: one without its row is a harmless orphan.
            files = [
                path.relative_to(scratch / "spool").as_posix()
                for path in scratch.glob("spool/**/*")
                if path.is_file()
            ]
            for file in files:
                spool.path(file).parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                (scratch / "spool" / file).replace(spool.path(file))
            spool.sync(files)
            with write():
                _require_room(replace)
                rows.copy(rows.ARCHIVE, DEFAULT_DB_ALIAS)
                recovered = after_restore.after_restore()
        if (scratch / "tls").is_dir():
            shutil.copytree(scratch / "tls", settings.DATA_DIR / "tls", dirs_exist_ok=True)
    return recovered


def _require_room(replace: bool) -> None:
    in_use = (
        Job.objects.exists() or Printer.objects.exists() or Queue.objects.exists() or User.objects.count() > 1
    )
    if in_use and not replace:
        raise BackupError(
            "This installation has printers, jobs or users of its own. "
            "To lose them all, unfinished jobs too, add --replace."
        )


def _unpack(source: Path, scratch: Path) -> None:
    try:
        with tarfile.open(source) as tar:
            for member in tar:
                if (
                    not member.isfile()
                    or not _MEMBER.fullmatch(member.name)
                    or not (content := tar.extractfile(member))
                ):
                    raise BackupError(f"{source} is not a printsvc backup: it holds {member.name!r}.")
                path = scratch / member.name
                path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                path.touch(0o600)
                with path.open("wb") as output:
                    shutil.copyfileobj(content, output)
        manifest = json.loads((scratch / MANIFEST).read_text()) if (scratch / MANIFEST).exists() else {}
    except (tarfile.TarError, EOFError, ValueError) as error:
        raise BackupError(
            f"{source} is not a printsvc backup, or is damaged: {error}".splitlines()[0]
        ) from None
    if not isinstance(manifest, dict) or "format" not in manifest or not (scratch / DATABASE).exists():
        raise BackupError(f"{source} is not a printsvc backup, or is cut short.")
    if manifest["format"] != FORMAT:
        raise BackupError("The backup was made by a newer printsvc.")

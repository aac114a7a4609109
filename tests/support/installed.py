"""A database as a first start leaves it, with a token for `admin`. It is made once, and then copied.

Migrating, hashing the password and running `create_token` take longer than most tests do.
"""

import atexit
import os
import secrets
import shutil
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

import psycopg

from tests.support.needs import ROOT

ADMIN_PASSWORD = "correct horse battery"
_INSTALL = """
from django.core.management import call_command
from printsvc import installation

installation.migrate()
installation.create_first_admin()
call_command("create_token", "admin")
"""


class Installed(NamedTuple):
    database_url: str  # Empty for SQLite.
    token: str


def environment(settings):
    """Ours, with these settings and no others."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("PRINTSVC_")}
    return kept | {f"PRINTSVC_{name}": str(value) for name, value in settings.items()}


def new_database(like=""):
    """The URL of a database of its own when the suite runs on PostgreSQL."""
    if not (url := os.environ.get("TEST_DATABASE_URL")):
        return ""
    name, template = f"service_{secrets.token_hex(6)}", urlsplit(like).path[1:] or "DEFAULT"
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name} TEMPLATE {template}")
    # On a loaded machine, the usual few seconds may pass with nothing wrong.
    return urlsplit(url)._replace(path=f"/{name}", query="connect_timeout=60").geturl()


@cache
def _original():
    # Not in `tempfile.tempdir`, which the benchmarks remove after each part.
    data = Path(tempfile.mkdtemp(prefix="printsvc-test-", dir=os.environ.get("TMPDIR", "/tmp")))
    url = new_database()
    atexit.register(shutil.rmtree, data, ignore_errors=True)
    result = subprocess.run(
        [sys.executable, ROOT / "manage.py", "shell", "--no-imports", "-c", _INSTALL],
        env=environment({"DATA_DIR": data, "DATABASE_URL": url, "ADMIN_PASSWORD": ADMIN_PASSWORD}),
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert result.returncode == 0, result.stderr
    return data, Installed(url, result.stdout.strip())


def install(data):
    """Into a new data folder."""
    original, installed = _original()
    data.mkdir(0o700)
    for file in original.glob("printsvc.sqlite3*"):
        shutil.copy(file, data)
    return installed._replace(database_url=new_database(like=installed.database_url))

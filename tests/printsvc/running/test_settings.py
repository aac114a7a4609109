import logging
import os
import re
import subprocess
import sys

import pytest

from printsvc import config, logs
from tests.support.needs import ROOT


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("MAX_DOCUMENT_SIZE", "1048576", 1 << 20),
        ("MAX_DOCUMENT_SIZE", " 1.5 GiB ", 3 << 29),
        ("MAX_DOCUMENT_SIZE", "5mb", 5_000_000),
        ("KEEP_DOCUMENTS", "0", 0),
        ("KEEP_HISTORY", "7d", 7 * 86400),
        ("LEASE", "", 15),
        ("DISCOVERY", "False", False),
        ("ALLOWED_HOSTS", "Print.example.org, b", ["print.example.org", "b"]),
        ("BROKER_URL", "memory://", None),
        ("TEXT_CHARSETS", "KOI8-R, windows-874", ["koi8-r", "cp874"]),
    ],
)
def test_values_are_read_as_people_write_them(name, text, value):
    assert config.read({f"PRINTSVC_{name}": text})[name] == value


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("MAX_DOCUMENT_SIZE", "big"),
        ("LEASE", "0"),
        ("MAX_PAGES", "-1"),
        ("ALLOWED_HOSTS", "*"),
        ("OPEN_NETWORKS", "lan"),
        ("TIME_ZONE", "../etc"),
        ("TEXT_CHARSETS", "unicode_escape"),
        ("SECRET_KEY", "hunter2"),
        ("TLS_CERT", __file__),
        ("PUBLIC_URL", "https://example.org/print"),
        ("DATABASE_URL", "mysql://u:hunter2@db/x"),
        ("BROKER_URL", "redis://:hunter2@host:port"),
    ],
)
def test_a_bad_value_names_its_variable_and_shows_no_secret(name, text):
    with pytest.raises(config.ConfigError, match=f"PRINTSVC_{name}") as error:
        config.read({f"PRINTSVC_{name}": text})
    assert "hunter2" not in str(error.value)


@pytest.mark.parametrize(
    "setting", [{"PRINTSVC_MAX_PAGES": "many"}, {"PRINTSVC_DATA_DIR": f"{__file__}/data"}]
)
def test_a_bad_value_stops_the_start_in_one_line(setting):
    command = [sys.executable, ROOT / "manage.py", "serve", "--port", "0"]
    result = subprocess.run(command, env=os.environ | setting, capture_output=True, text=True, timeout=60)
    (line,) = result.stderr.splitlines()
    assert result.returncode == 1 and next(iter(setting)) in line


def test_a_log_record_is_one_line_without_secrets():
    text = "a\nforged \x1b[2J psvc_abcdefghijkl /ipp/key/0123abcd redis://:hunter2@host"
    line = logs.Formatter().format(logging.makeLogRecord({"msg": "%s", "args": (text,)}))
    assert line == r"a\nforged \x1b[2J psvc_*** /ipp/key/*** redis://:***@host"


def test_the_manual_lists_every_setting_with_its_default():
    rows = re.findall(
        r"^\| `PRINTSVC_(\w+)` \| (?:`(.+?)` )?\|", (ROOT / "docs/settings.md").read_text(), re.M
    )
    defaults = {setting.name: setting.default or "" for setting in config.SETTINGS}
    assert dict(rows) == defaults | {"OPEN_NETWORKS": ""}

"""How the database and Redis are reached, given their URLs. Django's settings are not loaded yet."""

import ssl
from pathlib import Path
from typing import Any, Self
from urllib.parse import parse_qsl, urlencode

import dj_database_url
from kombu.utils.url import parse_url

from printsvc.config_values import one_url_for_each_host

CONNECT_TIMEOUT = 3  # For each host in turn.

# A link that is cut is given up after 15 s, whether a query waits on it or not. The kernel would take hours.
_IDLE, _INTERVAL, _GIVE_UP = 10, 5, 15


def database(url: str | None, data_dir: Path) -> dict[str, Any]:
    """An entry of Django's DATABASES."""
    if url and url.lower().startswith("postgres"):
        return _postgresql(url)
    named = dj_database_url.parse(url).get("NAME") if url else None
    return {
        "ENGINE": "django.db.backends.sqlite3",
        "NAME": named or str(data_dir / "printsvc.sqlite3"),
        "CONN_MAX_AGE": None,
        "OPTIONS": {
            "transaction_mode": "IMMEDIATE",
            "timeout": 30,
            "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL",
        },
    }


def _postgresql(url: str) -> dict[str, Any]:
    each: list[Any] = [dj_database_url.parse(one) for one in one_url_for_each_host(url)]
    given, entry = each[0].get("OPTIONS", {}), each[0]
    for part in ("HOST", "PORT"):  # libpq takes lists, where an empty item is the default.
        items = [str(one[part]) for one in each]
        entry[part] = ",".join(items) if any(items) else ""
    hosts = len(str(entry["HOST"] or given.get("host", "")).split(","))
    # Long enough to get past every silent host to the last one.
    patience = hosts * int(given.get("connect_timeout", CONNECT_TIMEOUT)) + 2
    defaults = {
        # Threads outnumber connections: each hands its own back before it waits for a printer.
        "pool": {
            "min_size": 1,
            "max_size": 12,
            "timeout": patience,
            "reconnect_timeout": patience,
            "connection_class": _connection_class(),
        },
        "connect_timeout": CONNECT_TIMEOUT,
        "keepalives_idle": _IDLE,
        "keepalives_interval": _INTERVAL,
        "tcp_user_timeout": 1000 * _GIVE_UP,
    }
    if hosts > 1:
        defaults["target_session_attrs"] = "read-write"  # Or the first to answer might be a standby.
    # The domain sends several statements in one message, which a server cannot bind.
    options = defaults | given | {"server_side_binding": False}
    return entry | {"ENGINE": "jobs.storage.postgresql", "OPTIONS": options}


def _connection_class() -> type:
    import psycopg  # It takes a tenth of a second, which SQLite need not spend.

    ours = {
        "idle_in_transaction_session_timeout": "5s",  # A frozen process must not keep its locks.
        # Nor may one that the server can no longer hear.
        "tcp_keepalives_idle": f"{_IDLE}s",
        "tcp_keepalives_interval": f"{_INTERVAL}s",
        "tcp_user_timeout": f"{_GIVE_UP}s",
    }

    class Connection(psycopg.Connection[Any]):
        @classmethod
        def connect(cls, *args: Any, **kwargs: Any) -> Self:
            """By a query, as PgBouncer refuses libpq's `options`. What the URL sets there still wins."""
            connection = super().connect(*args, **kwargs)
            connection.execute(
                "SELECT set_config(name, value, false) FROM unnest(%s::text[], %s::text[]) ours(name, value) "
                "JOIN pg_settings USING (name) WHERE source <> 'client'",
                [list(ours), list(ours.values())],
            )
            return connection

    return Connection


def redis(url: str) -> tuple[str, dict[str, Any]]:
    """The URL without its `ssl_` options, and those as redis-py's arguments.

    Left to themselves, Celery and redis-py read these options differently, and Celery checks no certificate.
    """
    base, _, query = url.partition("?")
    if not base.lower().startswith("rediss:"):
        return url, {}
    options = {"ssl_cert_reqs": ssl.CERT_REQUIRED} | parse_url(url).get("ssl", {})
    options.setdefault("ssl_check_hostname", options["ssl_cert_reqs"] != ssl.CERT_NONE)
    others = urlencode([pair for pair in parse_qsl(query) if not pair[0].startswith("ssl_")])
    return f"{base}?{others}" if others else base, options

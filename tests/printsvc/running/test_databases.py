"""Reaching PostgreSQL and Redis as production has them: behind a pooler, with a standby, over TLS."""

import contextlib
import socket
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest
from django.db import Error as DatabaseError
from django.db.utils import ConnectionHandler
from kombu.exceptions import OperationalError

from printsvc import celery, config, databases, health
from printsvc.server.self_made import self_made
from tests.support import programs
from tests.support.programs import wait_until


@pytest.fixture(scope="module")
def server():
    with programs.postgresql() as server:
        yield server


@pytest.fixture
def connect(django_db_blocker):
    """Gives a function that runs a query as the server's threads do: on a connection from the pool."""

    def connect(url):
        entry = databases.database(config.read({"PRINTSVC_DATABASE_URL": url})["DATABASE_URL"], None)
        connection = ConnectionHandler({"default": {}, "tried": entry})["tried"]
        connection.inc_thread_sharing()
        stack.callback(connection.close_pool)

        def ask(query):
            with contextlib.closing(connection), connection.cursor() as cursor:
                return cursor.execute(query).fetchone()[0]

        return ask

    with django_db_blocker.unblock(), contextlib.ExitStack() as stack:
        yield connect


@pytest.mark.parametrize(
    ("place", "host", "port"),
    [
        ("db", "db", ""),
        ("u:p%2C,@a:1,b:2", "a,b", "1,2"),
        ("[::1],b:2,[::2]:3", "::1,b,::2", ",2,3"),
        ("%2Frun%2FPg", "/run/Pg", ""),
        ("", "", ""),
    ],
)
def test_a_url_is_read_as_libpq_reads_it(place, host, port):
    url = config.read({"PRINTSVC_DATABASE_URL": f"postgresql://{place}/x"})["DATABASE_URL"]
    entry, libpq = databases.database(url, None), psycopg.conninfo.conninfo_to_dict(url)
    assert (entry["HOST"], entry["PORT"]) == (host, port) == (libpq.get("host", ""), libpq.get("port", ""))
    assert entry["PASSWORD"] == libpq.get("password", "")


def test_behind_pgbouncer_a_frozen_process_still_loses_its_locks(server, connect):
    with programs.pgbouncer(server) as bouncer:
        assert connect(bouncer.url)("SHOW idle_in_transaction_session_timeout") == "5s"


def test_what_the_url_sets_wins(server, connect):
    ask = connect(f"{server.url}?options=-c%20idle_in_transaction_session_timeout%3D9s")
    assert (ask("SHOW idle_in_transaction_session_timeout"), ask("SHOW tcp_keepalives_idle")) == ("9s", "10")


def test_of_several_hosts_the_primary_is_used_and_after_a_failover_the_new_one(connect, monkeypatch):
    monkeypatch.setattr(databases, "CONNECT_TIMEOUT", 2)
    with programs.postgresql() as primary, programs.postgresql(standby_of=primary) as standby:
        with socket.create_server(("127.0.0.1", 0)) as silent:
            hosts = f"127.0.0.1:{silent.getsockname()[1]},{standby.address},{primary.address}"
            ask = connect(primary.url.replace(primary.address, hosts))
            assert ask("SHOW port") == str(primary.port)
        primary.stop()
        standby.promote()
        assert ask("SHOW port") == str(standby.port)


def test_both_ends_give_up_a_link_that_is_cut_during_a_query(server, connect, monkeypatch):
    for name, seconds in {"_IDLE": 1, "_INTERVAL": 1, "_GIVE_UP": 2}.items():
        monkeypatch.setattr(databases, name, seconds)
    ask = connect(server.url)
    with psycopg.connect(server.url, autocommit=True) as watcher, ThreadPoolExecutor() as threads:

        def waiting():
            return watcher.execute(
                "SELECT client_port FROM pg_stat_activity WHERE wait_event = 'advisory'"
            ).fetchone()

        watcher.execute("SELECT pg_advisory_lock(1)")
        query = threads.submit(ask, "SELECT pg_advisory_lock(1)")
        (port,) = wait_until(waiting)
        with programs.link_cut(port):
            watcher.execute("SELECT pg_advisory_unlock(1)")
            assert isinstance(query.exception(60), DatabaseError)
            wait_until(lambda: watcher.execute("SELECT pg_try_advisory_lock(1)").fetchone()[0])
        assert ask("SELECT inet_client_port()") != port


@pytest.fixture(scope="module")
def redis(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tls")
    with programs.redis_server(self_made(folder)) as redis:
        redis.command[2:3] = ["127.0.0.1", "127.6.3.9"]  # The second is not in the certificate.
        redis.restart()
        redis.authority = folder / "server.crt"
        yield redis


@pytest.mark.parametrize(
    ("host", "query", "trusted"),
    [
        ("127.0.0.1", "", False),
        ("127.0.0.1", "?ssl_ca_certs={}", True),
        ("127.6.3.9", "?ssl_ca_certs={}", False),
        ("127.0.0.1", "?ssl_cert_reqs=CERT_REQUIRED&ssl_ca_certs={}", True),
        ("127.6.3.9", "?ssl_cert_reqs=none", True),
    ],
)
def test_the_broker_and_the_health_check_judge_a_certificate_alike(redis, settings, host, query, trusted):
    settings.BROKER_URL = f"rediss://{host}:{redis.port}/0{query.format(redis.authority)}"
    assert health.examine(["broker"])["broker"] == ("ok" if trusted else "Redis's certificate is not trusted")
    refused = contextlib.nullcontext() if trusted else pytest.raises(OperationalError, match="certificate")
    app = celery.Celery(set_as_current=False, fixups=[], changes=celery.broker_settings())
    with refused, app.connection_for_write() as connection:
        connection.ensure_connection(max_retries=0)

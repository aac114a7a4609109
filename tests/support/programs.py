"""Real servers for tests, each on a free port and stopped by its process id."""

import contextlib
import itertools
import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from pathlib import Path

from tests.support import needs
from tests.support.ports import free_port

FORMATS = ("application/pdf", "image/pwg-raster", "image/jpeg", "image/urf")


def wait_until(predicate, timeout=30):
    """The predicate's first true result."""
    deadline = time.monotonic() + timeout
    while not (result := predicate()):
        assert time.monotonic() < deadline, f"still not true after {timeout} s: {predicate}"
        time.sleep(0.02)
    return result


class Program:
    def __init__(self, home, user=None, stop_signal=signal.SIGTERM):
        self.home, self.user, self.stop_signal = home, user, stop_signal
        self.port, self.process, self.command = free_port(), None, []
        self.address = f"127.0.0.1:{self.port}"

    @property
    def pid(self):
        return self.process.pid

    def ready(self):
        with socket.socket() as sock:
            return sock.connect_ex(("127.0.0.1", self.port)) == 0

    def start(self):
        with (log := self.home / "output.log").open("ab") as out:
            command = [needs.program(self.command[0]), *map(str, self.command[1:])]
            self.process = subprocess.Popen(command, stdout=out, stderr=out, cwd=self.home, user=self.user)
        wait_until(lambda: self.process.poll() is not None or self.ready(), 60)
        assert self.process.poll() is None, log.read_text(errors="replace")

    def stop(self):
        if self.process:
            self.process.send_signal(signal.SIGCONT)  # A test may have frozen it.
            self.process.send_signal(self.stop_signal)
            try:
                self.process.wait(20)
            except subprocess.TimeoutExpired:
                self.process.kill()
                self.process.wait()

    def restart(self):
        self.stop()
        self.start()


@contextlib.contextmanager
def _program(**options):
    with tempfile.TemporaryDirectory(prefix="printsvc-test-") as home:
        os.chmod(home, 0o755)
        program = Program(Path(home), **options)
        try:
            yield program
        finally:
            program.stop()


@contextlib.contextmanager
def ippeveprinter(formats=FORMATS, *, command="/bin/true", options=("-2", "-s", "10,10"), name=None):
    needs.lab()
    with _program() as printer:
        printer.folder, keys = printer.home / "documents", printer.home / "keys"
        printer.folder.mkdir()
        keys.mkdir()
        printer.uri = f"ipp://localhost:{printer.port}/ipp/print"
        printer.documents = lambda: sorted(
            (path for path in printer.folder.iterdir() if path.suffix != ".prn"),
            key=lambda path: int(path.name.partition("-")[0]),
        )
        printer.command = [
            "ippeveprinter",
            "-n",
            "localhost",
            "-p",
            printer.port,
            "-d",
            printer.folder,
            "-k",
            "-K",
            keys,
            "-c",
            command,
            "-f",
            formats if isinstance(formats, str) else ",".join(formats),
            *options,
            name or f"Printer {printer.port}",
        ]
        printer.start()
        yield printer


@contextlib.contextmanager
def redis_server(pem=None):
    """With `pem`, a file with a key and its certificate, it speaks only TLS."""
    with _program() as redis:
        redis.url = f"{'rediss' if pem else 'redis'}://{redis.address}/0"
        redis.command = [
            "redis-server",
            "--bind",
            "127.0.0.1",
            "--save",
            "",
            "--port",
            0 if pem else redis.port,
        ]
        if pem:
            redis.command += ["--tls-port", redis.port, "--tls-auth-clients", "no"]
            redis.command += ["--tls-cert-file", pem, "--tls-key-file", pem]
        redis.start()
        yield redis


@contextlib.contextmanager
def postgresql(standby_of=None):
    user = "postgres" if os.geteuid() == 0 else None
    with _program(user=user, stop_signal=signal.SIGINT) as server:
        where = ["-h", "127.0.0.1", "-p", str(server.port), "-U", "postgres"]

        def run(name, *arguments, check=True):
            command = [needs.program(name), *arguments]
            return subprocess.run(command, user=user, cwd=server.home, capture_output=True, check=check)

        def create_database(name):
            run("createdb", *where, name)
            return f"postgres://postgres@{server.address}/{name}"

        needs.program("initdb")
        if user:
            shutil.chown(server.home, user)
        if standby_of:
            run("pg_basebackup", "-D", "data", "-d", standby_of.url, "-R", "-c", "fast", "--no-sync")
        else:
            run("initdb", "-D", "data", "-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-locale", "-N")
        server.promote = lambda: run("pg_ctl", "promote", "-D", "data")
        settings = [
            "listen_addresses=127.0.0.1",
            "unix_socket_directories=",
            "fsync=off",
            "max_connections=200",
        ]
        flags = itertools.chain.from_iterable(("-c", setting) for setting in settings)
        server.command = ["postgres", "-D", "data", "-p", server.port, *flags]
        server.ready = lambda: run("pg_isready", *where, check=False).returncode == 0
        server.url, server.create_database = f"postgres://postgres@{server.address}/postgres", create_database
        server.start()
        yield server


@contextlib.contextmanager
def pgbouncer(server):
    """In session mode, before that PostgreSQL."""
    with _program(user=server.user) as bouncer:
        (bouncer.home / "users").write_text('"postgres" ""\n')
        (bouncer.home / "pgbouncer.ini").write_text(
            f"[databases]\n* = host=127.0.0.1 port={server.port}\n[pgbouncer]\npool_mode = session\n"
            f"listen_addr = 127.0.0.1\nlisten_port = {bouncer.port}\nunix_socket_dir =\n"
            "auth_type = trust\nauth_file = users\n"
        )
        bouncer.url = server.url.replace(server.address, bouncer.address)
        bouncer.command = ["pgbouncer", "pgbouncer.ini"]
        bouncer.start()
        yield bouncer


@contextlib.contextmanager
def link_cut(port):
    """Every packet to or from that port is lost, and neither end is told."""
    needs.lab()
    nft, table = needs.program("nft"), f"inet cut{port}"
    rules = f"type filter hook input priority 0; tcp dport {port} drop; tcp sport {port} drop;"
    subprocess.run([nft, f"table {table} {{ chain input {{ {rules} }}; }}"], check=True, timeout=30)
    try:
        yield
    finally:
        subprocess.run([nft, f"delete table {table}"], check=True, timeout=30)


@contextlib.contextmanager
def cupsd(extra_config="", extra_files_config=""):
    with _program() as cups:
        home, files = cups.home, [extra_files_config]
        for name in ("ServerRoot", "RequestRoot", "CacheDir", "StateDir", "TempDir"):
            (home / name).mkdir()
            files.append(f"{name} {home / name}")
        (home / "TempDir").chmod(0o1777)
        files += [f"{name} {home / name}" for name in ("AccessLog", "ErrorLog", "PageLog", "Printcap")]
        (root := home / "ServerRoot").joinpath("cups-files.conf").write_text("\n".join(files) + "\n")
        (root / "cupsd.conf").write_text(
            f"Listen {cups.address}\nBrowsing No\nWebInterface No\n"
            f"<Policy default>\n<Limit All>\nOrder deny,allow\n</Limit>\n</Policy>\n{extra_config}\n"
        )
        cups.command = ["cupsd", "-f", "-c", root / "cupsd.conf", "-s", root / "cups-files.conf"]
        cups.start()
        yield cups

"""A small WSGI application on a real listener. Its argument is a JSON object of settings."""

import hashlib
import ipaddress
import json
import os
import resource
import sys
from datetime import timedelta

from django.conf import settings

from jobs import slow_work
from jobs.errors import Busy
from printsvc import config
from printsvc.server import Listener, exchange, listener, self_made

ready, probed, closed, seen = set(), set(), [], []


def probe(keys):
    probed.update(keys)
    if "broken" in keys:
        raise RuntimeError("a probe failed")
    return keys & ready


def endless():
    try:
        while True:
            yield bytes(65536)
    finally:
        closed.append(True)


def broken():
    yield bytes(300_000)
    raise RuntimeError("a view failed halfway")


def pause(word):
    """Say the word, and wait for the test's line."""
    os.write(1, f"{word}\n".encode())
    os.read(0, 1)


def application(environ, start_response):
    path, query, body = environ["PATH_INFO"], environ["QUERY_STRING"], environ["wsgi.input"].read()
    seen.append(path)
    if path == "/crash":
        raise RuntimeError("a view failed")
    start_response(
        "200 OK", [("Content-Type", "application/ipp")] + [("Content-Length", "99999")] * (path == "/short")
    )
    if path == "/broken":
        return broken()
    if path == "/ipp":
        charset = b"\x47\x00\x12attributes-charset\x00\x05utf-8"
        language = b"\x48\x00\x1battributes-natural-language\x00\x02en"
        seen.append([environ["wsgi.url_scheme"], len(body)])
        return [body[:2], b"\0\0", body[4:8], b"\x01", charset, language, b"\x03"]
    if path == "/endless":
        return endless()
    if path == "/large":
        return (bytes(1000) for _ in range(3000))
    if path == "/wait":
        environ["printsvc.wait"] = (float(environ["HTTP_SECONDS"]), probe, query)
    if path == "/busy":
        pause("busy")
    if path == "/slow":
        pause("slow")
        try:
            slow_work.require_client()
        except Busy:
            seen.append("left")
    if path == "/no-more-files":
        # Room for this request's own socket, once it is closed, and for as many more as the query says.
        limit = len(os.listdir("/proc/self/fd")) - 1 + int(query)
        resource.setrlimit(resource.RLIMIT_NOFILE, (limit, limit))
    if path == "/ready":
        ready.add(query)
    shown = {name: value for name, value in environ.items() if isinstance(value, str | bool)}
    state = {
        "sha": hashlib.sha256(body).hexdigest(),
        "probed": list(probed),
        "closed": closed,
        "seen": seen[-9:],
    }
    return [json.dumps(shown | state).encode()]


if __name__ == "__main__":
    values = (
        config.read({}) | {"EXTRA_HOSTS": [], "HTTP_THREADS": 1, "MIN_FREE_DISK": 0} | json.loads(sys.argv[1])
    )
    values["TRUSTED_PROXIES"] = [ipaddress.ip_network(network) for network in values["TRUSTED_PROXIES"]]
    settings.configure(**values)
    listener.UPKEEP_INTERVAL, listener.TICK = 0.05, 0.05
    exchange.LP_WAIT = values.get("LP_WAIT", 60)
    exchange.HALF_CLOSE_WAIT = values.get("HALF_CLOSE_WAIT", 60)
    for name in ("LIFETIME", "RENEW_WITHIN"):
        if days := values.get(f"{name}_DAYS"):
            setattr(self_made, name, timedelta(days=days))
    bound = Listener(
        application, lambda senders: None, host=values.get("HOST", "127.0.0.1"), port=values.get("PORT", 0)
    )
    bound.run(lambda: pause(bound.port) if values.get("SLOW_START") else print(bound.port, flush=True))

"""Whether printing works, part by part. It is public, so it says what is wrong and no more."""

import ssl
from collections.abc import Callable, Iterable
from datetime import timedelta

from django.conf import settings
from django.db import Error as DatabaseError
from django.http import HttpRequest, JsonResponse
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from jobs.errors import Busy
from jobs.models import Heartbeat
from jobs.storage import spool
from printsvc import databases
from printsvc.sweeper import HEARTBEAT_EVERY

OK = "ok"


def _database() -> str:
    Heartbeat.objects.exists()
    return OK


def _broker() -> str:
    if settings.BROKER_URL:
        import redis

        url, tls = databases.redis(settings.BROKER_URL)
        try:
            with redis.Redis.from_url(url, socket_timeout=1, socket_connect_timeout=1, **tls) as client:
                client.ping()
        except redis.RedisError as error:
            untrusted = isinstance(error.__context__, ssl.SSLCertVerificationError)
            return "Redis's certificate is not trusted" if untrusted else "Redis does not answer"
    return OK


def _worker() -> str:
    recent = timezone.now() - timedelta(seconds=3 * HEARTBEAT_EVERY)
    return OK if Heartbeat.objects.filter(at__gte=recent).exists() else "no worker has run a task lately"


def _disk() -> str:
    try:
        spool.discard([spool.store([b"healthy?"]).file])
    except Busy:
        return "less is free than PRINTSVC_MIN_FREE_DISK"
    except OSError as error:
        return f"cannot write to the spool: {error.strerror}"
    return OK


CHECKS: dict[str, Callable[[], str]] = {
    "database": _database,
    "broker": _broker,
    "worker": _worker,
    "disk": _disk,
}


def examine(names: Iterable[str] = CHECKS) -> dict[str, str]:
    results: dict[str, str] = {}
    for name in names:
        try:
            skip = name == "worker" and results.get("database", OK) != OK
            results[name] = "unknown without the database" if skip else CHECKS[name]()
        except DatabaseError:
            results[name] = "the database does not answer"
    return results


@require_safe
@never_cache
def healthz(request: HttpRequest) -> JsonResponse:
    """`?check=database,disk` suits a load balancer: with just those two, jobs are still accepted."""
    names = request.GET["check"].split(",") if "check" in request.GET else list(CHECKS)
    if not set(names) <= CHECKS.keys():
        return JsonResponse({"detail": f"The checks are {', '.join(CHECKS)}."}, status=400)
    results = examine(dict.fromkeys(names))
    healthy = set(results.values()) == {OK}
    return JsonResponse(
        {"status": OK if healthy else "failing", "checks": results}, status=200 if healthy else 503
    )

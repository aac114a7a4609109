"""With no Docker engine, the compose file is checked, and its commands run as plain processes."""

import os
import secrets
import subprocess
import sys
import tempfile
from urllib.parse import urlsplit

import httpx
import pytest
import yaml

from tests.support import needs
from tests.support.documents import pdf
from tests.support.fake_printer import FakePrinter
from tests.support.programs import postgresql, redis_server, wait_until
from tests.support.service import Service

SECRETS = ("POSTGRES_PASSWORD", "REDIS_PASSWORD", "PRINTSVC_SECRET_KEY", "PRINTSVC_ADMIN_PASSWORD")


def compose_config(names):
    env = {"PATH": os.environ["PATH"]} | {name: secrets.token_urlsafe(48) for name in names}
    with tempfile.NamedTemporaryFile() as empty:  # In place of a developer's own .env.
        command = [needs.program("docker-compose"), "--env-file", empty.name, "config"]
        return subprocess.run(command, cwd=needs.ROOT, env=env, capture_output=True, text=True, timeout=60)


@pytest.mark.parametrize("missing", SECRETS)
def test_no_secret_has_a_default(missing):
    result = compose_config(set(SECRETS) - {missing})
    assert result.returncode != 0 and "set it in .env" in result.stderr


def test_the_commands_of_the_compose_file_print_and_pass_the_deployment_checks(tmp_path):
    services = yaml.safe_load(compose_config(SECRETS).stdout)["services"]
    serve, worker = services["serve"], services["worker"]
    assert all("healthcheck" in service for service in services.values())
    assert serve["volumes"] == worker["volumes"] and serve["environment"] == worker["environment"]
    settings = {name.removeprefix("PRINTSVC_"): value for name, value in serve["environment"].items()}
    # A later flag wins, so the test's own address replaces the container's.
    with postgresql() as database, redis_server() as redis, FakePrinter() as printer:
        settings |= {"DATABASE_URL": database.create_database("printsvc"), "BROKER_URL": redis.url}
        service = Service(tmp_path, **settings)
        service.arguments = [*serve["command"][2:], "--host", "127.0.0.1", "--port", str(service.port)]
        service.spawn(*worker["command"][1:])
        with service:
            probe = [
                sys.executable,
                "-c",
                serve["healthcheck"]["test"][-1].replace("8631", str(service.port)),
            ]
            wait_until(lambda: subprocess.run(probe, env={}, capture_output=True).returncode == 0, timeout=60)
            service.run(*worker["healthcheck"]["test"][2:])
            assert (
                "no issues (0 silenced)" in service.run("check", "--deploy", "--fail-level", "WARNING").stdout
            )

            assert urlsplit(service.api.get("jobs/").headers["Location"]).scheme == "https"
            https = service.url.replace("http:", "https:")
            with httpx.Client(
                base_url=f"{https}/api/v1/",
                headers=service.api.headers,
                verify=False,
                trust_env=False,
                timeout=60,
            ) as api:
                api.post("printers/", json={"name": "office", "uri": printer.uri}).raise_for_status()
                job = api.post("jobs/", data={"queue": "office"}, files={"document": pdf()}).json()
                assert api.get(f"jobs/{job['id']}/?wait=50").json()["state"] == "completed"
            assert len(printer.printed) == 1

            database.stop()
            checks = httpx.get(f"{service.url}/healthz", trust_env=False, timeout=60)
            assert checks.status_code == 503 and checks.json()["checks"]["database"] != "ok"

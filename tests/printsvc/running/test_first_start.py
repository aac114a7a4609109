import re
import socket

from tests.support.service import Service


def test_admin_exists_before_the_port_opens_and_a_failed_start_still_shows_the_password(tmp_path):
    service = Service(tmp_path, ADMIN_PASSWORD="")
    with socket.create_server(("127.0.0.1", service.port)):
        result = service.run("serve", "--port", str(service.port), check=False)
    assert "the port is in use" in result.stderr
    assert re.search(r"password: \w{20}", result.stdout)
    assert service.run("create_token", "admin").stdout.startswith("psvc_")


def test_no_library_of_an_unused_feature_is_loaded(tmp_path):
    program = "import sys, printsvc.management.commands.serve, printsvc.urls; print(*sys.modules)"
    loaded = set(
        Service(tmp_path, DATABASE_URL="").run("shell", "--no-imports", "-c", program).stdout.split()
    )
    assert "printsvc.api.jobs" in loaded
    assert not loaded & {"authlib", "httpx", "joserfc", "ldap3", "numpy", "pypdfium2", "redis"}

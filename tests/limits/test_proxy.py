"""The nginx configuration of docs/deployment.md, as it stands there, in front of a real server."""

import re
import subprocess

import httpx
import pytest

from printsvc.server.certificates import self_made
from tests.limits import documents
from tests.limits.capped import MIB, time_cap
from tests.support import needs
from tests.support.programs import Program, free_port

pytestmark = time_cap

NGINX = """daemon off; master_process off; pid nginx.pid; error_log stderr; events {{}}
http {{
    access_log off; client_body_temp_path body; proxy_temp_path proxy;
    fastcgi_temp_path fastcgi; uwsgi_temp_path uwsgi; scgi_temp_path scgi;
    server {{
        listen 127.0.0.1:{ipp}; listen 127.0.0.1:{ipps} ssl;
        ssl_protocols TLSv1.3; ssl_certificate {pem}; ssl_certificate_key {pem};
        {location}
    }}
}}"""
OPENING = """GROUP operation ATTR charset attributes-charset utf-8
ATTR language attributes-natural-language en ATTR uri printer-uri $uri"""
REQUESTS = f"""
{{ OPERATION Get-Printer-Attributes {OPENING} STATUS successful-ok
   DISPLAY printer-uri-supported DISPLAY printer-more-info }}
{{ OPERATION Print-Job {OPENING} FILE $filename STATUS successful-ok DISPLAY job-id DISPLAY job-uri }}
"""


@pytest.fixture(scope="module")
def ports(service, tmp_path_factory):
    nginx = Program(home := tmp_path_factory.mktemp("nginx"))
    ports = {"ipp": nginx.port, "ipps": free_port()}
    location = re.search(r"```nginx\n(.*?)```", (needs.ROOT / "docs/deployment.md").read_text(), re.S)[1]
    location = location.replace(":8631", f":{service.port}")
    (home / "nginx.conf").write_text(NGINX.format(**ports, pem=self_made(home / "tls"), location=location))
    nginx.command = ["nginx", "-e", "stderr", "-p", home, "-c", "nginx.conf"]
    try:
        nginx.start()
        yield ports
    finally:
        nginx.stop()


def ipptool(folder, uri, document):
    (folder / "requests.test").write_text(REQUESTS)
    (folder / "document").write_bytes(document)
    command = [needs.program("ipptool"), "-T", "60", "-tf", "document", uri, "requests.test"]
    return subprocess.run(
        command, cwd=folder, env={"HOME": str(folder)}, capture_output=True, text=True, timeout=30
    )


@pytest.mark.parametrize(("scheme", "web"), [("ipp", "http"), ("ipps", "https")])
def test_ipptool_prints_and_is_given_uris_with_its_own_scheme_and_host(
    service, printer, ports, tmp_path, scheme, web
):
    host, document = f"localhost:{ports[scheme]}", documents.pdf(*documents.one_page((b"", 3 * MIB)))
    result = ipptool(tmp_path, f"{scheme}://{host}/printers/office", document)
    assert result.returncode == 0, result.stdout
    shown = dict(re.findall(r"(\S+) \(.*\) = (.*)", result.stdout))
    assert f"{scheme}://{host}/printers/office" in shown["printer-uri-supported"].split(",")
    assert shown["printer-more-info"].startswith(f"{web}://{host}/")
    assert shown["job-uri"].startswith(f"{scheme}://{host}/")
    assert f":{service.port}" not in result.stdout
    assert service.wait_for(shown["job-id"])["state"] == "completed"
    assert printer.printed[-1].document == document


def test_a_refusal_comes_through_while_ipptool_is_still_sending(service, ports, tmp_path):
    with service.leaving_nothing():
        result = ipptool(tmp_path, f"ipp://localhost:{ports['ipp']}/printers/office", bytes(40 * MIB))
    assert "PRINTSVC_MAX_DOCUMENT_SIZE" in result.stdout


def test_rest_answers_with_the_clients_own_scheme_and_host(service, ports):
    url = f"https://localhost:{ports['ipps']}/api/v1/jobs/"
    form = {"data": {"queue": "office"}, "files": {"document": documents.PAGE}}
    authorization = {"Authorization": service.api.headers["Authorization"]}
    response = httpx.post(url, **form, headers=authorization, verify=False, trust_env=False, timeout=60)
    job = response.raise_for_status().json()["id"]
    assert response.url.join(response.headers["Location"]) == f"{url}{job}/"
    assert service.wait_for(job)["state"] == "completed"

import io

import pytest
from django.urls import reverse
from PIL import Image

from jobs.fleet import queues
from tests.printsvc.web.visiting import client_of, words


@pytest.mark.parametrize(
    ("public_url", "host", "address"),
    [
        (None, "192.168.1.5:8631", "ipp://192.168.1.5:8631/printers/office"),
        (None, "[fd00::5]", "ipp://[fd00::5]:80/printers/office"),
        ("https://print.example.org", "127.0.0.1:8631", "ipps://print.example.org:443/printers/office"),
    ],
)
def test_the_address_is_one_that_another_device_can_use(owner, office, settings, public_url, host, address):
    settings.PUBLIC_URL = public_url
    text = words(client_of(owner).get("/connect/", headers={"Host": host}))
    assert (address in text, "this computer" in text) == (True, False)


@pytest.mark.parametrize(
    ("bound", "warning"), [("127.0.0.1", "--host 0.0.0.0"), ("0.0.0.0", "PRINTSVC_PUBLIC_URL")]
)
@pytest.mark.parametrize("url", ["/connect/", "/queue/office/poster/"])
def test_a_loopback_address_comes_with_a_warning(owner, office, url, bound, warning):
    client = client_of(owner, headers={"Host": "localhost:8631"}, **{"printsvc.bound_host": bound})
    assert warning in words(client.get(url))


@pytest.mark.parametrize(
    ("agent", "step"),
    [
        ("iPhone; CPU iPhone OS 18_0 like Mac OS X", "tap Share"),
        ("Macintosh; Intel Mac OS X", "Printers & Scanners"),
        ("Windows NT 10.0", "http://testserver/printers/office"),
        ("Linux; Android 15", "Default Print Service"),
        ("X11; CrOS x86_64", "Internet Printing Protocol (IPP)"),
        ("X11; Linux x86_64", "lpadmin -p office -E -m everywhere -v ipp://testserver:80/printers/office"),
    ],
)
def test_the_steps_are_for_the_readers_system(owner, office, agent, step):
    assert step in words(client_of(owner).get("/connect/", headers={"User-Agent": f"Mozilla/5.0 ({agent})"}))


@pytest.mark.parametrize("kind", [{}, {"access": "signed-in"}, {"requires_release": True}])
def test_android_is_sent_to_a_print_url_where_it_must_say_who_it_is(owner, admin, office, kind):
    queues.update(admin, office, **kind)
    text = words(client_of(owner).get("/connect/?system=android"))
    assert ("/printers/office" in text, "make a print URL" in text) == (not kind, bool(kind))
    assert "print password" not in text


def test_the_poster_leads_to_the_release_page(owner, office, settings):
    settings.PUBLIC_URL = "https://print.example.org"
    assert "https://print.example.org/queue/office/release/" in words(
        client_of(owner).get("/queue/OFFICE/poster/")
    )


@pytest.mark.parametrize("size", [48, 128, 512])
def test_the_printer_icons_need_no_sign_in(size):
    icon = Image.open(io.BytesIO(client_of().get(f"/static/printsvc/icon-{size}.png").getvalue()))
    assert (icon.format, icon.mode, icon.size) == ("PNG", "RGBA", (size, size))


@pytest.mark.parametrize(("bound", "said"), [("127.0.0.1", True), ("0.0.0.0", False)])
def test_only_a_server_on_loopback_says_that_it_does_not_search(admin, bound, said):
    text = words(client_of(admin, **{"printsvc.bound_host": bound}).get(reverse("manage:printer-add")))
    assert ("No new printer was found" in text, "The search runs only" in text) == (True, said)

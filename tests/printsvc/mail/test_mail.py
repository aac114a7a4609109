"""Against a real SMTP server."""

import asyncio
import ssl
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from aiosmtpd.smtp import AuthResult
from django.contrib.auth.models import User
from django.db import connection
from django.utils import timezone

from ippgateway.outbound import setup
from jobs.fleet import printer_health
from jobs.models import DirectoryUser, Printer
from jobs.people import credentials
from printsvc.mail import outbox, smtp, troubles
from printsvc.mail.models import Kind, Message, Outage
from tests.printsvc.api.client import Api, body, problem
from tests.printsvc.web.visiting import client_of, in_doubt, words
from tests.support import domain, mail
from tests.support.directory import certificate
from tests.support.mail import link_in
from tests.support.programs import free_port

NEW = {"password": "a long enough one", "again": "a long enough one"}


class Inbox(mail.Inbox):
    def new(self):
        """What a worker's next round brings."""
        troubles.notice()
        outbox.send_due()
        found, self.messages = self.messages, []
        return found


@pytest.fixture
def inbox(settings, owner, operator, admin):
    for actor in (owner, operator):
        User.objects.filter(id=actor.user.id).update(email=f"{actor.name}@example.org")
    with Inbox() as listening:
        settings.EMAIL_URL = f"smtp://{listening.address}"
        assert listening.new() == []
        yield listening


def invite(admin, *names):
    return body(Api(admin).post("user-actions/", {"action": "invite", "users": names}))["changed"]


def test_an_imported_person_is_invited_and_the_link_works_once(inbox, admin):
    listed = {"file": ("a.csv", "username,name,email\nzoe,Zoë O'Hara,zoe@example.org\nbob,,\n")}
    assert body(Api(admin).post("user-imports/", data={"invite": True}, files=listed))["invited"] == 1
    (message,) = inbox.new()
    assert (message["To"], "Hello Zoë O'Hara" in message.get_content()) == ("zoe@example.org", True)
    browser, link = client_of(), link_in(message)
    assert "too short" in browser.post(link, {"password": "x", "again": "x"}).text
    assert "not the same" in browser.post(link, NEW | {"again": "other"}).text
    assert "Your user name is zoe" in words(browser.post(link, NEW, follow=True))
    assert credentials.sign_in("zoe", NEW["password"], "").username == "zoe"
    assert client_of().post(link, NEW).status_code == 404
    assert Message.objects.get().body == ""


def test_a_reset_gives_nothing_away_ends_sessions_and_cannot_be_led_astray(inbox, owner, operator):
    DirectoryUser.objects.create(user=operator.user, source="ldap", subject="1")
    old_session = client_of(owner)
    answers = {
        words(client_of().post("/forgot-password/", {"name": name}, headers={"Host": "127.0.0.9"}))
        for name in ("OWNER@example.org", "owner", "nobody", "operator", "admin")
    }
    (message,) = inbox.new()
    assert (len(answers), message["To"]) == (1, "owner@example.org")
    assert link_in(message).startswith("http://testserver:80/")
    assert (
        client_of().get(link_in(message).replace(f"/{owner.user.id}/", f"/{operator.user.id}/")).status_code
        == 404
    )
    client_of().post(link_in(message), NEW)
    assert old_session.get("/account/").status_code == 302


def test_an_owner_hears_once_of_a_failed_job_and_of_an_unknown_outcome(
    inbox, owner, office, device, settings
):
    settings.PUBLIC_URL = "https://print.example.org"
    domain.finish(domain.submit(owner, office))
    device.print_time = 3600
    failed = domain.submit(owner, office, name="<Café> & co")
    domain.forward(2)
    device.abort(max(device.jobs))
    domain.finish(failed)
    doubted = in_doubt(owner)
    first, second = inbox.new()
    assert (first["To"], first["Subject"]) == ("owner@example.org", "Your print job failed: <Café> & co")
    assert f"https://print.example.org/job/{failed.id}/" in first.get_content()
    assert f"whether job {doubted.id}," in second.get_content()
    assert inbox.new() == []


def test_operators_hear_once_of_a_low_supply(inbox, admin, office, device):
    levels = device.attributes.all("marker-levels")
    for level in (3, 2):
        device.attributes.put("marker-levels", level, *levels[1:])
        setup.refresh_printer(admin, office)
    (message,) = inbox.new()
    assert (message["To"], message["Subject"]) == ("operator@example.org", "office is low on a supply")
    assert device.attributes.first("marker-names") in message.get_content()


def test_operators_hear_once_of_each_stop_that_lasts(inbox, admin, office):
    for _ in range(2):
        printer_health.failed(Printer.objects.get(), "timed-out", "It does not answer.")
        assert inbox.new() == []
        Outage.objects.update(since=timezone.now() - timedelta(minutes=11))
        (message,) = inbox.new()
        assert (message["Subject"], "It does not answer." in message.get_content()) == (
            "office has stopped",
            True,
        )
        printer_health.failed(Printer.objects.get(), "offline", "It is off.")
        assert inbox.new() == []
        setup.refresh_printer(admin, office)
        assert inbox.new() == []


def test_mail_waits_for_a_server_that_is_down_and_one_bad_address_stops_no_other(inbox, admin, settings):
    working, settings.EMAIL_URL = settings.EMAIL_URL, f"smtp://127.0.0.1:{free_port()}"
    User.objects.filter(username="admin").update(email="admin@example.org")
    assert invite(admin, "admin", "operator", "owner") == 3
    assert inbox.new() == []
    assert "Connection refused" in words(client_of(admin).get("/manage/people/mail/"))
    assert "Connection refused" in problem(Api(admin).post("mail/test/"), 409, "not-possible")["detail"]

    settings.EMAIL_URL = working
    inbox.refusals = {"admin@example.org": "550 Unknown", "operator@example.org": "451 Later"}
    Message.objects.update(due_at=timezone.now())
    assert [message["To"] for message in inbox.new()] == ["owner@example.org"]
    states = {row["to"].partition("@")[0]: row["state"] for row in body(Api(admin).get("mail/"))["results"]}
    assert states == {"admin": "failed", "operator": "waiting", "owner": "sent"}


def queued(owner, to="a@example.org", text="Text"):
    return Message.objects.create(kind=Kind.TROUBLE, user=owner.user, to=to, subject=text, body=text)


@pytest.mark.parametrize("reply", ["530 5.7.0 Authentication required", "421 Closing"])
def test_a_refusal_of_the_session_loses_no_message(inbox, owner, reply):
    inbox.refusals = {"a@example.org": reply}
    message = queued(owner)
    assert inbox.new() == []
    message.refresh_from_db()
    assert message.due_at
    assert message.error.endswith(f"takes no mail from us: {reply}")


def test_a_server_that_is_slow_to_accept_gets_the_message_once(owner, settings):
    class Slow(Inbox):
        async def handle_DATA(self, *arguments):
            await asyncio.sleep(0.4)
            return await super().handle_DATA(*arguments)

    with Slow() as inbox:
        settings.EMAIL_URL = f"smtp://{inbox.address}"
        with smtp.connection(smtp.ACCEPTANCE_WAIT) as backend:
            backend.connection.timeout = 0.1  # Only now, so that no other answer has to be quick.
            smtp.send(backend, queued(owner))
        assert len(inbox.messages) == 1


def test_all_that_is_sent_is_ascii_and_names_the_right_mailbox(inbox, owner, settings):
    settings.EMAIL_FROM, text = "Büro <druck@büro.example>", "Zażółć gęślą jaźń, " * 9 + "日本語"
    impossible, _ = queued(owner, "zoë@example.org"), queued(owner, "a@straße.example", text)
    (message,), (envelope,) = inbox.new(), inbox.envelopes
    assert envelope.content.isascii()
    assert (envelope.mail_from, *envelope.rcpt_tos) == (
        "druck@xn--bro-hoa.example",
        "a@xn--strae-oqa.example",
    )
    assert (message["Subject"].strip(), "".join(message.get_content().splitlines())) == (text, text)
    assert message["From"].addresses[0].display_name == "Büro"
    assert "needs SMTPUTF8" in Message.objects.get(id=impossible.id, due_at=None).error


def test_several_workers_send_each_message_once(transactional_db, inbox, owner, office, settings):
    settings.EMAIL_STOPPED_AFTER = 0
    in_doubt(owner)
    printer_health.failed(Printer.objects.get(), "offline", "It is off.")

    def work(_):
        for _ in range(3):
            troubles.notice()
            outbox.send_due()
        connection.close()

    with ThreadPoolExecutor(4) as workers:
        list(workers.map(work, range(4)))
    assert sorted(message["To"] for message in inbox.new()) == ["operator@example.org", "owner@example.org"]


@pytest.mark.parametrize(("scheme", "option"), [("smtp", "tls_context"), ("smtps", "ssl_context")])
def test_a_password_goes_only_over_tls_with_the_certificate_checked(
    admin, settings, tmp_path, monkeypatch, scheme, option
):
    monkeypatch.setattr(smtp, "is_loopback", lambda host: False)
    User.objects.update(email="admin@example.org")
    cert, key = certificate(tmp_path)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(cert, key)

    def check(server, session, envelope, mechanism, given):
        return AuthResult(success=tuple(given) in [(b"me@x", b"p/w"), (b"me", "ü".encode())], handled=False)

    with Inbox(authenticator=check, auth_require_tls=scheme == "smtp", **{option: context}) as inbox:
        api, settings.EMAIL_URL = Api(admin), f"{scheme}://me%40x:p%2Fw@{inbox.address}"
        assert "certificate is not trusted" in api.post("mail/test/").json()["detail"]
        monkeypatch.setenv("SSL_CERT_FILE", str(cert))
        assert body(api.post("mail/test/")) == {"to": inbox.messages[0]["To"]}
        settings.EMAIL_URL = f"{scheme}://me:%C3%BC@{inbox.address}"
        assert body(api.post("mail/test/")) == {"to": inbox.messages[1]["To"]}
        for wrong in ("wrong", "%C3%A4"):
            settings.EMAIL_URL = f"{scheme}://me:{wrong}@{inbox.address}"
            assert "refused the user and password" in api.post("mail/test/").json()["detail"]


def test_without_a_mail_server_nothing_shows_and_nothing_is_kept(admin, owner, office):
    in_doubt(owner)
    troubles.notice()
    assert "/forgot-password/" not in client_of().get("/sign-in/").text
    assert not {"Directory", "invitations"} & set(words(client_of(admin).get("/manage/people/")).split())
    assert Api(admin).post("user-actions/", {"action": "invite", "users": ["owner"]}).status_code == 409
    assert not Message.objects.exists()

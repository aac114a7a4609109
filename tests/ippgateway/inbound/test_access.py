import time

import pytest
from django.contrib.auth.models import Group

from ippcodec import Operation as Op
from ippcodec import Status
from ippgateway.inbound import digest as server_digest
from ippgateway.inbound import permissions
from ippgateway.inbound.operations import TABLE
from jobs.fleet import queues
from jobs.models import Job
from jobs.people import credentials
from tests.support.ipp import basic, digest

PRIVILEGED = [
    *(
        Op.PAUSE_PRINTER,
        Op.RESUME_PRINTER,
        Op.ENABLE_PRINTER,
        Op.DISABLE_PRINTER,
        Op.PURGE_JOBS,
        Op.CANCEL_JOBS,
    ),
    *(Op.SET_PRINTER_ATTRIBUTES, Op.GET_PRINTER_SUPPORTED_VALUES),
    *(Op.CUPS_ACCEPT_JOBS, Op.CUPS_REJECT_JOBS, Op.CUPS_MOVE_JOB, Op.CUPS_SET_DEFAULT),
]
ON_A_JOB = [
    *(Op.SEND_DOCUMENT, Op.CLOSE_JOB, Op.CANCEL_JOB, Op.HOLD_JOB, Op.RELEASE_JOB, Op.RESTART_JOB),
    Op.SET_JOB_ATTRIBUTES,
]
PUBLIC = {Op.GET_PRINTER_ATTRIBUTES, Op.CUPS_GET_PRINTERS, Op.CUPS_GET_DEFAULT, Op.CUPS_GET_CLASSES}


@pytest.fixture
def signed_in_queue(admin, office):
    queues.update(admin, office, access="signed-in")


def with_digest(ipp, password, username="owner", algorithm="SHA-256", **how):
    challenge = next(c for c in ipp(Op.PAUSE_PRINTER).challenges if f"algorithm={algorithm}," in c)
    return ipp.authorized(digest(challenge, username, password, ipp.path, **how))


def test_operator_operations_need_an_operators_own_password(ipp, owner, admin):
    assert set(PRIVILEGED) == {
        code for code, entry in TABLE.items() if entry.permission in permissions.ABOVE_PRINTING
    }
    print_password = ipp.authorized(
        basic("admin", credentials.create_print_password(admin.user)), secure=True
    )
    print_url = ipp.but(path=f"/ipp/key/{credentials.create_print_url(admin.user, 'office')[1]}")
    for operation in PRIVILEGED:
        for version in [(1, 0), (2, 0)]:
            assert ipp.but(name="admin")(operation, version=version).http_status == 401
        for client in (ipp.signed_in(owner), print_password, print_url):
            assert client(operation).status == Status.NOT_AUTHORIZED


@pytest.mark.parametrize("stranger", ["signed-in queue", "public address", "unknown proxy"])
def test_a_stranger_can_only_set_the_queue_up(ipp, admin, office, stranger):
    job_id = ipp.create()
    if stranger == "signed-in queue":
        queues.update(admin, office, access="signed-in")
    meta = {
        "public address": {"REMOTE_ADDR": "203.0.113.9"},
        "unknown proxy": {"REMOTE_ADDR": ""},
    }
    client = ipp.but(name="eve", meta=meta.get(stranger))
    for operation in TABLE.keys() - {Op.PRINT_URI, Op.SEND_URI}:
        assert client(operation, job_id=job_id).http_status == (200 if operation in PUBLIC else 401), (
            operation
        )


def test_only_its_owner_controls_a_job(ipp, owner, colleague):
    for job_id in (ipp.signed_in(owner).create(), ipp.create()):
        for operation in ON_A_JOB:
            assert ipp.but(name="owner")(operation, job_id=job_id).http_status == 401
            assert ipp.signed_in(colleague)(operation, job_id=job_id).status == Status.NOT_AUTHORIZED


def test_another_persons_job_shows_without_its_name_or_owner(ipp, owner, operator):
    job_id = ipp.signed_in(owner).print(job_name="Salaries", document_name="salaries.pdf")
    for operation in (Op.GET_JOBS, Op.GET_JOB_ATTRIBUTES):
        arguments = {"job_id": job_id, "requested_attributes": "all"}
        answer = ipp.but(name="owner").ok(operation, **arguments)
        assert answer.job_ids == [job_id]
        assert b"alaries" not in answer.content
        assert b"owner" not in answer.content
        assert ipp.signed_in(operator).ok(operation, **arguments).job.first("job-name") == "Salaries"


def test_a_signed_in_queues_jobs_are_listed_only_to_its_users(ipp, admin, owner, colleague, office):
    owner.user.groups.add(Group.objects.create(name="payroll"))
    queues.create(admin, name="payroll", printers=[office], access="signed-in", groups=["payroll"])
    everyones, secret = ipp.create(), ipp.signed_in(owner).but(path="/printers/payroll").create()
    server = ipp.but(path="/")
    for arguments in ({}, {"job_ids": [everyones, secret]}):
        assert server.ok(Op.GET_JOBS, **arguments).job_ids == [everyones]
        assert server.signed_in(colleague).ok(Op.GET_JOBS, **arguments).job_ids == [everyones]
        assert server.signed_in(owner).ok(Op.GET_JOBS, **arguments).job_ids == [everyones, secret]
    server.signed_in(admin).ok(Op.CANCEL_JOBS)
    for which in ("completed", "canceled"):
        assert server.ok(Op.GET_JOBS, which_jobs=which).job_ids == [everyones]


def test_basic_is_offered_and_taken_only_over_tls(ipp, owner, signed_in_queue):
    assert [challenge.split()[0] for challenge in ipp(Op.CREATE_JOB).challenges] == ["Digest"] * 3
    assert ipp.but(secure=True)(Op.CREATE_JOB).challenges[0].startswith("Basic ")
    answer = ipp.signed_in(owner).but(secure=False)(Op.CREATE_JOB)
    assert (answer.http_status, answer.headers["Upgrade"][:3]) == (426, "TLS")
    assert Job.objects.get(id=ipp.signed_in(owner).but(name="someone").create()).owner == owner.user


def test_an_empty_request_gets_the_challenge_only_from_a_signed_in_queue(ipp, admin, office):
    assert ipp.post(b"").http_status == 400
    queues.update(admin, office, access="signed-in")
    answer = ipp.post(b"")
    assert answer.http_status == 401
    assert answer.challenges[0].startswith("Digest")


def test_plain_ipp_is_upgraded_where_https_is_required(ipp, settings):
    settings.REQUIRE_HTTPS = True
    assert ipp(Op.CREATE_JOB).http_status == 426
    assert ipp.but(secure=True).create()


@pytest.mark.parametrize(
    "header",
    [
        "Basic",
        "Basic ???",
        "Basic é",
        basic("a\0", "b"),
        basic("owner", "wrong"),
        "Digest",
        'Digest a="',
        "Negotiate x",
    ],
)
def test_bad_credentials_get_a_new_challenge(ipp, owner, signed_in_queue, header):
    client = ipp.authorized(header, secure=True)
    assert client(Op.CREATE_JOB).http_status == 401
    assert client.printer().all("uri-authentication-supported") == ["basic"]


def test_a_right_password_is_hashed_once_and_forgotten_when_it_changes(ipp, owner, monkeypatch):
    checks, check = [], credentials.actor_for_password
    monkeypatch.setattr(credentials, "actor_for_password", lambda *given: checks.append(1) or check(*given))
    client = ipp.signed_in(owner)
    client.create(), client.create()
    assert len(checks) == 1
    owner.user.set_password("another")
    owner.user.save()
    assert client(Op.CREATE_JOB).http_status == 401


def test_wrong_passwords_lock_even_a_remembered_one_out(ipp, owner, settings):
    settings.MAX_SIGN_IN_FAILURES = 2
    ipp.signed_in(owner).create()
    wrong = ipp.authorized(basic("owner", "wrong"), secure=True)
    assert [wrong(Op.CREATE_JOB).http_status for _ in range(3)] == [401, 401, 429]
    answer = ipp.signed_in(owner)(Op.CREATE_JOB)
    assert (answer.http_status, int(answer.headers["Retry-After"]) > 0) == (429, True)


@pytest.mark.parametrize("algorithm", ["MD5", "MD5-sess", "SHA-256"])
def test_digest_works_once_for_each_count(ipp, owner, signed_in_queue, algorithm):
    password = credentials.create_print_password(owner.user)
    challenge = next(c for c in ipp(Op.CREATE_JOB).challenges if f"algorithm={algorithm}," in c)
    first, second = (ipp.authorized(digest(challenge, "owner", password, ipp.path, count=n)) for n in (1, 2))
    assert Job.objects.get(id=second.create()).owner == owner.user
    first.printer()
    for replayed in (first, second):
        answer = replayed(Op.CREATE_JOB)
        assert (answer.http_status, "stale=true" in answer.challenges[0]) == (401, True)


def test_digest_refuses_a_nonce_that_is_old_or_foreign_and_another_uri(ipp, owner, monkeypatch):
    password = credentials.create_print_password(owner.user)
    assert with_digest(ipp, password).but(path="/ipp/print")(Op.CREATE_JOB).http_status == 401
    foreign = f'Digest realm="printsvc", nonce="{int(time.time()):010x}{"0" * 46}", algorithm=MD5'
    assert ipp.authorized(digest(foreign, "owner", password, ipp.path))(Op.CREATE_JOB).http_status == 401
    monkeypatch.setattr(server_digest, "NONCE_LIFE", -1)
    assert with_digest(ipp, password)(Op.CREATE_JOB).http_status == 401


def test_wrong_digest_passwords_are_limited(ipp, owner, settings):
    settings.MAX_SIGN_IN_FAILURES = 2
    password = credentials.create_print_password(owner.user)
    tries = ["owner-password", "wrong", password]
    assert [with_digest(ipp, attempt)(Op.CREATE_JOB).http_status for attempt in tries] == [401, 401, 429]


def test_an_operator_who_answers_digest_with_the_accounts_password_is_moved_to_tls(ipp, operator, settings):
    settings.MAX_SIGN_IN_FAILURES = 1
    password = credentials.create_print_password(operator.user)
    assert with_digest(ipp, "operator-password", "operator")(Op.PAUSE_PRINTER).http_status == 426
    overheard = with_digest(ipp, password, "operator")
    assert [overheard(operation).http_status for operation in (Op.PAUSE_PRINTER, Op.CREATE_JOB)] == [426, 401]
    assert with_digest(ipp, password, "operator").create()


def test_each_print_url_has_a_lasting_uuid_of_its_own(ipp, owner, office):
    secrets = [credentials.create_print_url(owner.user, office)[1] for _ in range(2)]
    clients = [ipp, *(ipp.but(path=f"/ipp/key/{key}") for key in [*secrets, secrets[0].upper()])]
    queue, first, second, first_again = (tuple(client.printer().all("printer-uuid")) for client in clients)
    assert (len({queue, first, second}), len(first), first) == (3, 1, first_again)


def test_a_print_url_prints_to_its_queue_until_it_is_revoked(
    ipp, admin, owner, office, signed_in_queue, caplog
):
    queues.create(admin, name="annex", printers=[office])
    elsewhere = ipp.signed_in(owner).but(path="/printers/annex").create()
    url, secret = credentials.create_print_url(owner.user, office)
    client = ipp.but(path=f"/ipp/key/{secret}")
    printer = client.printer()
    assert printer.first("printer-uri-supported").endswith(client.path)
    assert printer.first("uri-authentication-supported") == "none"

    job_uri = client.ok(Op.CREATE_JOB).job.first("job-uri")
    by_job_uri = ipp.but(path=job_uri.partition(":631")[2])
    assert (
        by_job_uri.ok(Op.GET_JOB_ATTRIBUTES, None, job_uri=job_uri).job.first("job-originating-user-name")
        == "owner"
    )
    assert client(Op.CREATE_JOB, "ipp://localhost/printers/annex").status == Status.NOT_AUTHORIZED
    assert client(Op.CANCEL_JOB, job_id=elsewhere).status == Status.NOT_FOUND
    assert elsewhere not in client.ok(Op.GET_JOBS, "ipp://localhost/").job_ids

    credentials.revoke_print_url(owner.user, url.id)
    assert client(Op.CREATE_JOB).status == Status.NOT_FOUND
    assert client.post(b"", "text/plain").http_status == 415
    assert secret not in caplog.text

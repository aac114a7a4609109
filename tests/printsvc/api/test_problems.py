from datetime import timedelta

import pytest
from django.db import OperationalError
from django.utils import timezone

from jobs import errors
from jobs.models import ApiToken
from jobs.reports import search
from printsvc.api import problems
from tests.printsvc.api.client import Api, body, problem, wrong_field

JSON = {"Content-Type": "application/json"}


@pytest.fixture
def api(admin):
    return Api(admin)


def test_a_missing_token_gets_a_challenge(db):
    response = Api().get("jobs/")
    problem(response, 401, "unauthenticated")
    assert response["WWW-Authenticate"] == 'Bearer realm="printsvc"'


def test_a_wrong_or_expired_token_is_told_so(api):
    wrong = Api().request("GET", "me/", headers={"Authorization": "Bearer psvc_guess"})
    assert "invalid_token" in wrong["WWW-Authenticate"]
    assert body(api.get("me/")) == {"user": "admin", "role": "admin", "scope": "full", "balance": None}
    ApiToken.objects.update(expires_at=timezone.now() - timedelta(seconds=1))
    assert "expired" in problem(api.get("me/"), 401, "unauthenticated")["detail"]


def test_a_browsers_session_counts_for_nothing(admin):
    api = Api()
    api.client.force_login(admin.user)
    problem(api.get("jobs/"), 401, "unauthenticated")


@pytest.mark.parametrize(
    "path", ["nothing/", "/api/v2/jobs/", "/api/", "jobs/abc/", f"jobs/{10**30}0x/", "a%0Ab"]
)
@pytest.mark.parametrize("method", ["GET", "POST"])
def test_an_unknown_route_is_a_problem(api, method, path):
    problem(api.request(method, path), 404, "not-found")


def test_the_last_slash_may_be_left_out(api, office):
    assert body(api.post("queues/office/pause"))["paused"]
    assert [queue["name"] for queue in body(api.get("queues", page_size=1))["results"]] == [office]


@pytest.mark.parametrize(("method", "path"), [("PUT", "jobs/"), ("OPTIONS", "jobs/"), ("POST", "schema/")])
def test_a_wrong_method_is_told_the_right_ones(api, method, path):
    response = api.request(method, path)
    assert "GET" in problem(response, 405, "method-not-allowed")["detail"] and "GET" in response["Allow"]
    assert method not in response["Allow"]


def test_a_wrong_content_type_is_told_the_right_ones(api):
    response = api.post("jobs/", content=b"%PDF-", headers={"Content-Type": "application/pdf"})
    assert "multipart/form-data" in problem(response, 415, "unsupported-media-type")["detail"]
    problem(api.post("printers/", data={"name": "a"}), 415, "unsupported-media-type")


@pytest.mark.parametrize(
    "text",
    [b"{", b'{"name": "caf\xe9"}', b'{"a": 1, "a": 2}', b'{"a": NaN}', b"[" * 100_000, b"9" * 5000],
    ids=["cut", "latin-1", "duplicate", "nan", "deep", "huge"],
)
def test_unreadable_json_is_a_problem(api, text):
    problem(api.post("queues/", content=text, headers=JSON), 400, "malformed")


def test_a_multipart_body_needs_a_boundary(api):
    problem(
        api.post("jobs/", content=b"x", headers={"Content-Type": "multipart/form-data"}), 400, "malformed"
    )


@pytest.mark.parametrize("text", [b"[]", b"null", b'"text"', rb'{"\ud800": 1}'])
def test_json_that_is_not_the_object_wanted_is_a_problem(api, text):
    problem(api.post("queues/", content=text, headers=JSON), 400, "invalid")


def test_unknown_parameters_and_fields_are_refused_everywhere(api):
    assert "`state`" in problem(api.get("jobs/", stat="pending"), 400, "invalid")["detail"]
    guess = api.get("jobs/", **{"media-col.media-type": "labels"})
    assert "attribute=media-col.media-type=VALUE" in problem(guess, 400, "invalid")["detail"]
    assert wrong_field(api.post("queues/office/pause/", {"until": "monday"})) == "until"
    problem(api.get("jobs/", **{f"p{n}": "" for n in range(1001)}), 400, "malformed")


def test_the_accept_header_never_causes_a_refusal(api):
    assert body(api.request("GET", "jobs/", headers={"Accept": "text/html"})) == {"results": [], "next": None}


@pytest.mark.parametrize(
    ("error", "status", "slug"),
    [(OperationalError("secret"), 503, "busy"), (KeyError("secret"), 500, "server-error")],
)
def test_a_fault_is_a_problem_that_gives_nothing_away(api, monkeypatch, caplog, error, status, slug):
    def fail(*_):
        raise error

    monkeypatch.setattr(search, "get", fail)
    api.client.raise_request_exception = False
    assert "secret" not in str(problem(api.get("jobs/1/"), status, slug))
    assert "secret" in caplog.text


def test_every_refusal_of_the_domain_has_its_own_line_in_the_table():
    assert set(errors.Refusal.__subclasses__()) <= set(problems._REFUSALS)

"""Prices, allowances and balances as a program meets them, over REST and IPP."""

import base64

import pytest

from ippcodec import Operation, Status, decode
from jobs.people import credentials
from tests.printsvc.api.client import Api, body
from tests.support import domain, ipp

PRICES = {"monochrome": "0.05", "color": "0.20"}
JOB = {"queue": "office", "document": base64.b64encode(b"Hello").decode()}


@pytest.fixture
def api(admin, owner, office):
    api = Api(admin)
    assert body(api.get("printers/office/"))["prices"] is None
    assert body(api.patch("printers/office/", {"prices": PRICES}))["prices"] == PRICES
    terms = {
        "enforced": {"print-color-mode": "monochrome"},
        "allowance": {"amount": "0.10", "period": "month"},
    }
    assert body(api.post("groups/", {"name": "pupils", **terms}), 201).items() >= terms.items()
    assert body(api.patch("users/owner/", {"groups": ["pupils"]}))["balance"] == "0.10"
    return api


def test_a_job_is_refused_with_its_price_until_there_is_a_top_up(api, owner):
    mine, job = Api(owner), JOB | {"attributes": {"copies": 3}}
    problem = body(mine.post("jobs/", job), 403)
    assert problem["type"].endswith("#account-limit-reached")
    assert (problem["reason"], problem["price"], problem["balance"]) == (
        "account-limit-reached",
        "0.15",
        "0.10",
    )
    assert body(api.post("balances/owner/top-up/", {"amount": 1, "note": "Cash"}))["balance"] == "1.10"
    tried = body(mine.post("jobs/?dry_run=true", job | {"attributes": {"print-color-mode": "color"}}))
    assert (tried["cost"], len(tried["warnings"])) == ("0.05", 1)
    job_id, cost = map(body(mine.post("jobs/", job), 201).get, ("id", "cost"))
    assert cost == "0.15"
    shown = body(mine.get("balances/owner/"))
    assert (shown["reserved"], shown["top_ups"], shown["allowances"][0]["left"]) == ("0.15", "0.95", "0.00")
    domain.forward(5)
    assert body(api.post("refunds/", {"job": job_id, "amount": "0.05"}))["cost"] == "0.10"
    lines = body(mine.get("balances/owner/statement/"))["results"]
    assert [(line["kind"], line["amount"]) for line in lines] == [
        ("refund", "0.05"),
        ("charge", "-0.15"),
        ("top-up", "1.00"),
    ]
    assert (body(mine.get("me/"))["balance"], body(api.get("me/"))["balance"]) == ("1.00", None)


def test_a_job_is_released_at_a_printer_of_its_queue(api, owner, device):
    api.post("printers/", {"name": "annex", "uri": device.uri, "prices": {"monochrome": "0.02"}})
    api.post("queues/", {"name": "pool", "printers": ["office", "annex"], "requires_release": True})
    mine = Api(owner)
    path = f"jobs/{body(mine.post('jobs/', JOB | {'queue': 'pool'}), 201)['id']}/release/"
    assert body(mine.post(path, {"printer": "nowhere"}), 400)["errors"][0]["field"] == "printer"
    released = body(mine.post(path, {"printer": "ANNEX"}))
    assert (released["printer"], released["cost"]) == ("annex", "0.02")


def test_a_print_url_is_no_way_around(api, owner, client):
    path = f"/ipp/key/{credentials.create_print_url(owner.user, 'office')[1]}"

    def ask(operation, **more):
        request = ipp.request(operation, f"ipp://testserver{path}", **more)
        return decode(client.post(path, request, content_type="application/ipp").content).code

    assert [ask(Operation.PRINT_JOB, data=b"Hello") for _ in range(3)] == [0, 0, Status.ACCOUNT_LIMIT_REACHED]
    assert ask(Operation.VALIDATE_JOB) == Status.ACCOUNT_LIMIT_REACHED
    assert body(api.get("jobs/"))["results"][0]["attributes"] == {"print-color-mode": "monochrome"}


def test_terms_are_changed_one_by_one_and_bad_ones_are_named(api):
    for amount in ("-1", "NaN", "1e400", "0.00001", "", True, [1], "99999999"):
        wrong = api.patch("printers/office/", {"prices": {"color": amount}})
        assert body(wrong, 400)["errors"][0]["field"] == "prices.color"
    for terms in (
        {"allowance": {"amount": "1"}},
        {"allowance": {"amount": "1", "period": "term"}},
        {"enforced": {"sides": "both"}},
    ):
        assert api.patch("groups/pupils/", {"name": "renamed", **terms}).status_code == 400
    assert body(api.patch("printers/office/", {"prices": {"color": 0.035}}))["prices"] == PRICES | {
        "color": "0.035"
    }
    group = body(api.patch("groups/pupils/", {"allowance": None}))
    assert (group["allowance"], group["enforced"]) == (None, {"print-color-mode": "monochrome"})
    assert body(api.get("policy/")) == {"sign_in_required": False, "loopholes": ["office"]}
    assert body(api.patch("policy/", {"sign_in_required": True}))["loopholes"] == []

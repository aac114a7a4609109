import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from jobs import control
from jobs.fleet import queues
from tests.printsvc.api.client import body, ids, wrong_field
from tests.support import domain

A4 = {"media-size": {"x-dimension": 21000, "y-dimension": 29700}}


def text_job(actor, queue="office", options=None, **request):
    return domain.submit(actor, queue, b"Hello", options, **request)


def walk(api, path, **params):
    page = body(api.get(path, **params))
    return page["results"] + (walk(api, page["next"]) if page["next"] else [])


def test_pages_neither_skip_nor_repeat_while_jobs_arrive(as_owner, owner):
    made = [text_job(owner).id for _ in range(5)]
    first = body(as_owner.get("jobs/", page_size=2))
    text_job(owner)
    assert [job["id"] for job in first["results"] + walk(as_owner, first["next"])] == made[::-1]


def test_the_print_order_is_priority_then_arrival_across_pages(as_owner, owner):
    a, b, c, d = (text_job(owner, options={"job-priority": level}).id for level in (10, 90, 10, 90))
    assert [job["id"] for job in walk(as_owner, "jobs/", order="print", page_size=1)] == [b, d, a, c]
    assert ids(as_owner.get("jobs/", order="oldest")) == [a, b, c, d]


def test_a_cursor_fits_only_its_own_list(as_owner, owner):
    text_job(owner), text_job(owner)
    following = body(as_owner.get("jobs/", page_size=1))["next"]
    assert wrong_field(as_owner.get(following + "&order=print")) == "cursor"


def test_each_filter_finds_its_jobs(as_operator, as_owner, owner, colleague, admin):
    queues.create(admin, name="annex", printers=["office"])
    done = domain.finish(text_job(owner, name="Budget 100%")).id
    held = text_job(colleague, "annex", {"media-col": A4, "job-hold-until": "indefinite"}).id
    gone = control.cancel(owner, text_job(owner, options={"copies": 2}).id).id
    for params, expected in [
        ({}, [gone, held, done]),
        ({"state": "completed,canceled"}, [gone, done]),
        ({"state": ["pending-held", "canceled"]}, [gone, held]),
        ({"queue": "ANNEX"}, [held]),
        ({"queue": "nowhere"}, []),
        ({"printer": "office"}, [done]),
        ({"owner": "colleague"}, [held]),
        ({"search": "100%"}, [done]),
        ({"attribute": "media-col.media-size.x-dimension=21000"}, [held]),
        ({"attribute": "media-col.media-size.x-dimension=2100"}, []),
        ({"attribute": ["copies=2", "media-col.media-size.x-dimension=21000"]}, []),
        ({"completed_after": "2020-01-01"}, [gone, done]),
        ({"created_before": "2020-01-01T00:00:00Z"}, []),
        ({"outcome_unknown": "true"}, []),
    ]:
        assert ids(as_operator.get("jobs/", **params)) == expected, params
    assert ids(as_owner.get("jobs/")) == [gone, done]
    assert ids(as_owner.get("jobs/", owner="colleague")) == []


@pytest.mark.parametrize(
    "params",
    [
        {"state": "done"},
        {"attribute": "copies"},
        {"created_after": "yesterday"},
        {"created_after": "0001-01-01T00:00:00+14:00"},
        {"owner": "a\0b"},
        {"page_size": 0},
        {"cursor": "made-up"},
    ],
)
def test_a_wrong_filter_is_named(as_owner, params):
    assert [wrong_field(as_owner.get("jobs/", **params))] == list(params)


@pytest.mark.parametrize("path", ["jobs/", "queues/", "printers/"])
def test_a_list_makes_a_fixed_number_of_queries(as_admin, admin, device, path):
    def queries():
        as_admin.get(path)  # Fills the catalog.
        with CaptureQueriesContext(connection) as captured:
            rows = body(as_admin.get(path))["results"]
        return len(rows), len(captured)

    text_job(admin, options={"media-col": A4})
    rows, few = queries()
    for number in range(3):
        body(as_admin.post("printers/", {"name": f"p{number}", "uri": device.uri}), 201)
        text_job(admin, f"p{number}", {"media-col": A4})
    assert queries() == (rows + 3, few)


def test_the_default_list_counts_nothing_and_sorts_nothing(as_owner, as_operator, owner):
    text_job(owner), text_job(owner)
    for api in (as_owner, as_operator):
        following = body(api.get("jobs/", page_size=1))["next"]
        with CaptureQueriesContext(connection) as captured:
            api.get("jobs/"), api.get(following), api.get("jobs/", state="completed")
        statements = [query["sql"] for query in captured if 'FROM "jobs_job"' in query["sql"]]
        assert len(statements) == 3
        for sql in statements:
            assert "LIMIT" in sql and "COUNT" not in sql and "OFFSET" not in sql
            if connection.vendor == "sqlite":  # PostgreSQL's plan for so few rows says nothing.
                assert "TEMP B-TREE" not in str(
                    connection.cursor().execute(f"EXPLAIN QUERY PLAN {sql}").fetchall()
                )

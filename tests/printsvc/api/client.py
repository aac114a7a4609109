"""The API in this process, through the whole middleware stack."""

import json

import httpx
from django.test import Client

from jobs.people import credentials
from tests.printsvc.api.contract import check_against_schema
from tests.support.documents import pdf


class Api:
    """Takes httpx's arguments. Every reply is checked against the OpenAPI document."""

    def __init__(self, actor=None, scope="full"):
        self.headers = {}
        if actor is not None:
            self.headers["Authorization"] = f"Bearer {credentials.create_token(actor.user, scope=scope)[1]}"
        self.client = Client(enforce_csrf_checks=True)

    def request(self, method, path, *, meta=None, **options):
        built = httpx.Request(method, httpx.URL("http://testserver/api/v1/").join(path), **options)
        headers = {name: value for name, value in built.headers.items() if not name.startswith("content-")}
        response = self.client.generic(
            method,
            built.url.raw_path.decode(),
            built.read(),
            built.headers.get("Content-Type", ""),
            headers=self.headers | headers,
            **(meta or {}),
        )
        check_against_schema(method, response)
        return response

    def get(self, path, **params):
        return self.request("GET", path, params=params or None)

    def post(self, path, body=None, **options):
        return self.request("POST", path, json=body, **options)

    def patch(self, path, body):
        return self.request("PATCH", path, json=body)

    def delete(self, path):
        return self.request("DELETE", path)

    def submit(self, document=None, *, queue="office", attributes=None, headers=None, **fields):
        if attributes is not None:
            fields["attributes"] = json.dumps(attributes)
        files = {"document": ("report.pdf", PDF if document is None else document)}
        return self.post("jobs/", data={"queue": queue, **fields}, files=files, headers=headers)


PDF = pdf()


def body(response, status=200):
    assert response.status_code == status, response.content
    return response.json()


def problem(response, status, slug):
    found = body(response, status)
    assert response["Content-Type"] == "application/problem+json"
    assert (found["type"], found["status"]) == (f"/api/v1/docs/#{slug}", status)
    assert found["title"] and found["detail"]
    return found


def wrong_field(response):
    return problem(response, 400, "invalid")["errors"][0]["field"]


def ids(response):
    return [row["id"] for row in body(response)["results"]]

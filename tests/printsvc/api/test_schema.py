import re

from django.core.management import call_command

from printsvc.api.problem_types import Kind
from tests.printsvc.api.client import Api, body
from tests.printsvc.api.contract import operations


def test_the_schema_is_valid_openapi_and_has_no_warnings(tmp_path):
    call_command("spectacular", "--validate", "--fail-on-warn", "--file", tmp_path / "schema.yaml")


def test_the_schema_needs_no_token_and_every_operation_in_it_needs_one():
    assert body(Api().get("schema/"))["openapi"].startswith("3.")
    assert all(operation["security"] == [{"token": []}] for operation in operations().values())


def test_the_reference_has_every_operation_and_problem_and_no_broken_link():
    page = Api().get("docs/").content.decode()
    anchors = re.findall(r' id="(.+?)"', page)
    assert len(anchors) == len(set(anchors))
    wanted = {operation["operationId"] for operation in operations().values()} | {kind.slug for kind in Kind}
    assert wanted | set(re.findall(r'href="#(.+?)"', page)) <= set(anchors)

"""Cursor pages. A page costs the same however deep it lies, and nothing is counted.

The framework's own cursors follow one column, which the print order (priority, then position) outgrows.
"""

from collections.abc import Sequence
from typing import Any

from django.core import signing
from django.db.models import Q
from rest_framework import serializers
from rest_framework.pagination import BasePagination
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.urls import replace_query_param

from jobs.errors import Invalid
from printsvc.api.fields import Form


class PageQuery(Form):
    page_size = serializers.IntegerField(min_value=1, max_value=1000, default=50)
    cursor = serializers.CharField(required=False, help_text="From `next` of the page before.")


class CursorPages(BasePagination):
    """The query's order must end in a unique column."""

    next: str | None = None

    def paginate_queryset(self, queryset: Any, request: Request, view: Any = None) -> list[Any]:
        order = [str(column) for column in queryset.query.order_by]
        signer = signing.Signer(salt=f"cursor {queryset.model.__name__} {order}", sep=".")
        if cursor := view.query.get("cursor"):
            try:
                queryset = queryset.filter(_after(order, signer.unsign_object(cursor)))
            except signing.BadSignature:
                raise Invalid(
                    "cursor", "This is not a cursor of this list. Follow `next` as it is."
                ) from None
        size = view.query["page_size"]
        rows = list(queryset[: size + 1])
        if len(rows) > size:
            last = [getattr(rows[size - 1], column.lstrip("-")) for column in order]
            self.next = replace_query_param(request.build_absolute_uri(), "cursor", signer.sign_object(last))
        return rows[:size]

    def get_paginated_response(self, data: Any) -> Response:
        return Response({"results": data, "next": self.next})

    def get_paginated_response_schema(self, schema: dict[str, Any]) -> dict[str, Any]:
        following = {
            "type": "string",
            "nullable": True,
            "description": "The next page's URL, if there is one.",
        }
        return {
            "type": "object",
            "required": ["results", "next"],
            "properties": {"results": schema, "next": following},
        }


def _after(order: Sequence[str], values: Sequence[Any]) -> Q:
    column = order[0].lstrip("-")
    beyond = Q(**{f"{column}__{'lt' if order[0].startswith('-') else 'gt'}": values[0]})
    return beyond | Q(**{column: values[0]}) & _after(order[1:], values[1:]) if order[1:] else beyond

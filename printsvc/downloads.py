"""CSV files, as REST and the browser both send them."""

from collections.abc import Iterator

from django.http import HttpResponse, HttpResponseBase, StreamingHttpResponse


def csv_file(name: str, content: str | Iterator[str]) -> HttpResponseBase:
    response = HttpResponse if isinstance(content, str) else StreamingHttpResponse
    headers = {"Content-Disposition": f'attachment; filename="{name}.csv"'}
    return response(content, content_type="text/csv; charset=utf-8", headers=headers)

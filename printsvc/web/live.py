"""Regions that keep themselves up to date.

A region polls the page that it is on, saying which version it has. The view runs as for any visit, and
`pages.render` answers with that region alone, or with 204 if it is the same.
"""

import hashlib
from http import HTTPStatus

from django.http import HttpRequest, HttpResponse
from django.utils.html import format_html
from django.utils.safestring import SafeString

_VERSION_HEADER = "X-Live-Version"
_FOUND = "printsvc.live_region"


def is_poll(request: HttpRequest) -> bool:
    return _VERSION_HEADER in request.headers


def region(
    request: HttpRequest, name: str, content: SafeString, seconds: float, csrf_token: str
) -> SafeString:
    # The CSRF token is masked anew for each response, which is no change.
    version = hashlib.sha256(
        f"{seconds}{content.replace(csrf_token, '')}".encode(errors="replace")
    ).hexdigest()[:16]
    html = format_html(
        '<div id="{}" class="live" data-live="{}" hx-get="{}" hx-trigger="every {}ms, wake" hx-swap="morph" '
        'hx-sync="this:drop" hx-disinherit="*">{}</div>',
        name,
        version,
        request.get_full_path(),
        int(seconds * 1000),
        content,
    )
    if request.headers.get("HX-Trigger") == name:
        request.META[_FOUND] = (version, html)
    return html


def answer(request: HttpRequest) -> HttpResponse:
    if _FOUND not in request.META:  # The page has become another, as when its job is deleted.
        return HttpResponse(status=HTTPStatus.NO_CONTENT, headers={"HX-Refresh": "true"})
    version, html = request.META[_FOUND]
    if version == request.headers[_VERSION_HEADER]:
        return HttpResponse(status=HTTPStatus.NO_CONTENT)
    return HttpResponse(html)

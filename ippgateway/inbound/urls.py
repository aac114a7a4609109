import re

from django.urls import re_path

from ippgateway.inbound.endpoint import endpoint
from ippgateway.inbound.paths import ROUTE

_ROUTE = re.compile(f"/{ROUTE}")

urlpatterns = [re_path(rf"^(?P<path>{ROUTE})\Z", endpoint)]


def is_ipp_path(path: str) -> bool:
    return _ROUTE.fullmatch(path) is not None

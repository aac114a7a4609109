"""What a queue can do, and whether a job asks for more. Pure functions: no models, no settings."""

from ippcaps.building import build_offer
from ippcaps.checking import Problem, Verdict, check
from ippcaps.condition import STATUS_NAMES, DeviceStatus, read_status
from ippcaps.loaded import missing_media
from ippcaps.offer import Offer, rivals
from ippcaps.ticket import resolve

__all__ = [
    "STATUS_NAMES",
    "DeviceStatus",
    "Offer",
    "Problem",
    "Verdict",
    "build_offer",
    "check",
    "missing_media",
    "read_status",
    "resolve",
    "rivals",
]

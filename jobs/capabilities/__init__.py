"""What a queue can do, and whether a job asks for more. Pure functions: no models, no settings."""

from jobs.capabilities.building import build_offer
from jobs.capabilities.checking import Problem, Verdict, check
from jobs.capabilities.condition import STATUS_NAMES, DeviceStatus, read_status
from jobs.capabilities.loaded import missing_media
from jobs.capabilities.offer import Offer, rivals
from jobs.capabilities.ticket import resolve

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

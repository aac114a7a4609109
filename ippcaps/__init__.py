"""What a printer can do, what a queue offers, and whether a job fits. Pure: no Django, no I/O."""

from ippcaps.condition import STATUS_NAMES, DeviceStatus, read_status
from ippcaps.job.checking import Problem, Verdict, check
from ippcaps.job.loaded import missing_media
from ippcaps.job.ticket import resolve
from ippcaps.offer import Offer, rivals
from ippcaps.printer.device import Device
from ippcaps.queue.building import build_offer

__all__ = [
    "STATUS_NAMES",
    "Device",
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

"""How a printer can be spoken to."""

from ippcaps import repair
from ippcodec import Attributes, Operation


def can_create_job(device: Attributes) -> bool:
    """Some printers list Create-Job without Send-Document."""
    listed = device.all("operations-supported")
    return Operation.CREATE_JOB in listed and Operation.SEND_DOCUMENT in listed


def takes_gzip(device: Attributes) -> bool:
    return "gzip" in repair.keywords(device, "compression-supported")


def up_time(status: Attributes) -> int | None:
    seconds = repair.one(status, "printer-up-time", int)
    return seconds if seconds is not None and seconds >= 0 else None

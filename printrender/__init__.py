"""Documents: detect, count, lay out and rasterise.

Everything here is safe to call from many threads. Documents are parsed only in child processes, by
`printrender.engine`, so that importing this package loads none of the large libraries.
"""

from ippcaps import Device
from ippcaps.formats import FORMATS, RAW
from ippcaps.keywords import SERVER_OPTIONS
from ippcodec import Attributes
from printrender.children import warm_up
from printrender.errors import DocumentError
from printrender.formats import detect
from printrender.inspection import inspect, preview
from printrender.making import make
from printrender.model import Cover, DocumentInfo, Limits, Part, Prepared, Source
from printrender.printer_jobs import plan_job, prepare

__all__ = [
    "FORMATS",
    "RAW",
    "SERVER_OPTIONS",
    "Cover",
    "DocumentError",
    "DocumentInfo",
    "Limits",
    "Part",
    "Prepared",
    "Source",
    "can_rasterise",
    "detect",
    "inspect",
    "make",
    "plan_job",
    "prepare",
    "preview",
    "printable_formats",
    "warm_up",
]


def can_rasterise(printer: Attributes) -> bool:
    return Device(printer).takes_raster


def printable_formats(printer: Attributes) -> tuple[str, ...]:
    return Device(printer).printable_formats

"""Documents: detect, count, lay out and rasterise.

Everything here is safe to call from many threads. Documents are parsed only in child processes, by
`printrender.engine`, so that importing this package loads none of the large libraries.
"""

from printrender.children import warm_up
from printrender.device import can_rasterise, printable_formats
from printrender.errors import DocumentError
from printrender.formats import FORMATS, RAW, detect
from printrender.inspection import inspect, preview
from printrender.model import Cover, DocumentInfo, Limits, Part, Prepared, Source
from printrender.options import SERVER_OPTIONS
from printrender.printer_jobs import prepare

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
    "prepare",
    "preview",
    "printable_formats",
    "warm_up",
]

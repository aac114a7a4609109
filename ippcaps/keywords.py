"""Names of options, and those that the server applies for any printer that cannot."""

from ippcodec import Attributes, Range

COLLATED, UNCOLLATED = "separate-documents-collated-copies", "separate-documents-uncollated-copies"
JOINED, JOINED_ON_NEW_SHEETS = "single-document", "single-document-new-sheet"
FACE_UP = "face-up"
# The values of page-delivery, by how the pile reads once it is picked up. PWG 5100.3.
IN_ORDER = ("same-order-face-down", "reverse-order-face-up")
IN_REVERSE = ("reverse-order-face-down", "same-order-face-up")
LAST_PAGE_FIRST = "n-to-1-order"  # Of page-order-received.
SELECTORS = ("pages", "document-numbers", "document-copies")
MEDIA = ("media", "media-col")
SIZE_MEMBERS = ("media-size", "media-size-name")
MARGINS = tuple(f"media-{edge}-margin" for edge in ("bottom", "left", "right", "top"))
NO_FINISHING = 3
NUMBER_UP = (1, 2, 4, 6, 9, 16)
GREY_MODES = ("monochrome", "auto-monochrome", "process-monochrome", "bi-level", "process-bi-level")

SERVER_OPTIONS = Attributes.of(
    {
        "copies-supported": Range(1, 999),
        "job-sheets-supported": ["none", "standard"],
        "job-sheets-col-supported": ["job-sheets", "media", "media-col"],
        "multiple-document-handling-supported": [COLLATED, UNCOLLATED, JOINED, JOINED_ON_NEW_SHEETS],
        "number-up-supported": list(NUMBER_UP),
        "orientation-requested-supported": [3, 4, 5, 6, 7],
        "overrides-supported": [*SELECTORS, "media", "media-col"],
        "page-delivery-supported": ["system-specified", IN_ORDER[0], *IN_REVERSE, IN_ORDER[1]],
        "page-order-received-supported": ["1-to-n-order", LAST_PAGE_FIRST],
        "page-ranges-supported": True,
        "page-set-supported": ["all", "odd", "even"],
        "print-scaling-supported": ["auto", "auto-fit", "fill", "fit", "none"],
    }
)

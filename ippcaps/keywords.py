"""Names of options, and those that the server applies for any printer that cannot."""

from ippcodec import Attributes, Range

COLLATED, UNCOLLATED = "separate-documents-collated-copies", "separate-documents-uncollated-copies"
JOINED, JOINED_ON_NEW_SHEETS = "single-document", "single-document-new-sheet"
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
        "page-ranges-supported": True,
        "print-scaling-supported": ["auto", "auto-fit", "fill", "fit", "none"],
    }
)

"""Why a document cannot be printed. The reasons are job-state-reasons keywords."""

BAD_FORMAT = "document-format-error"
PASSWORD = "document-password-error"
UNSUPPORTED = "unsupported-document-format"
UNPRINTABLE = "document-unprintable-error"
REASONS = (BAD_FORMAT, PASSWORD, UNSUPPORTED, UNPRINTABLE)


class DocumentError(Exception):
    """The message gives the cause and what to do. A fault of the server's own is an OSError instead."""

    def __init__(self, reason: str, message: str) -> None:
        super().__init__(message)
        self.reason = reason


def empty() -> DocumentError:
    return DocumentError(BAD_FORMAT, "The document is empty. Check the file and send it again.")


def damaged(kind: str, cause: str) -> DocumentError:
    return DocumentError(
        BAD_FORMAT, f"The {kind} is damaged: {cause}. Save or export it again, then resend it."
    )


def too_many_pages(limit: int) -> DocumentError:
    return DocumentError(
        UNPRINTABLE, f"The document has more than {limit} pages (PRINTSVC_MAX_PAGES). Print it in parts."
    )


def out_of_memory(limit: int) -> DocumentError:
    return DocumentError(
        UNPRINTABLE,
        f"The document needs more than {limit >> 20} MiB of memory (PRINTSVC_RENDER_MEMORY). "
        "Export it with smaller images or simpler pages.",
    )

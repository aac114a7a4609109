"""Telling when a client has already reversed a job's pages for a tray that stacks face up."""

from collections.abc import Sequence

from ippcaps import Offer
from ippcaps.formats import PWG, UNKNOWN, URF, essence
from ippcaps.keywords import FACE_UP, LAST_PAGE_FIRST
from ippcodec import Attributes
from jobs.models import Document, Door, Job


def noted(job: Job, documents: Sequence[Document], offer: Offer) -> Attributes:
    """The job's options, with page-order-received where its client has reversed the pages and not said so.

    A print system does that when it prints to the bin "face-up". It names the format of what it has made,
    where lp sends a person's file as octet-stream. CUPS names the bin too; others that make raster may not.
    """
    options = job.attributes.copy()
    if job.door != Door.IPP or "page-order-received" in options:
        return options
    formats = {essence(document.format_supplied or UNKNOWN) for document in documents}
    assumed = offer.attributes.first("output-bin-default") if formats <= {PWG, URF} else None
    if options.first("output-bin", assumed) == FACE_UP and UNKNOWN not in formats:
        options.put("page-order-received", LAST_PAGE_FIRST)
    return options

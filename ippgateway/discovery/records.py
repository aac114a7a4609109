"""A queue's TXT record. Every key comes from the attributes that IPP gives for it."""

from ippcodec.validity import clean_text
from jobs.catalog import QueueView
from jobs.models import Access

# PWG 5100.14 asks for the formats that driverless clients look for, and a TXT string holds only 255 octets.
_FORMATS = (
    "application/pdf",
    "image/urf",
    "image/pwg-raster",
    "image/jpeg",
    "image/png",
    "application/postscript",
)


def txt(view: QueueView) -> dict[str, str]:
    """adminurl is only a path here, as its start depends on the service's type."""
    queue, offer = view.queue, view.offer.attributes
    record = {
        "txtvers": "1",
        "qtotal": "1",
        "rp": f"ipp/print/{queue.name}",
        "ty": offer.first("printer-make-and-model", ""),
        "adminurl": f"/queue/{queue.name}/",
        "note": queue.location,
        "pdl": ",".join(kind for kind in _FORMATS if kind in offer.all("document-format-supported")),
        "UUID": str(queue.uuid),
        "TLS": "1.2",
        "URF": ",".join(offer.all("urf-supported")),
        "Color": "T" if offer.first("color-supported") else "F",
        "Duplex": "T" if any(side != "one-sided" for side in offer.all("sides-supported")) else "F",
        "kind": ",".join(offer.all("printer-kind")) or "document",
        "air": "none" if queue.access == Access.OPEN else "username,password",
    }
    return {key: clean_text(value, 254 - len(key)) for key, value in record.items()}

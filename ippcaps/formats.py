"""Document formats, by their MIME types."""

from importlib.util import find_spec

PDF, JPEG, PNG, TEXT = "application/pdf", "image/jpeg", "image/png", "text/plain"
PWG, URF = "image/pwg-raster", "image/urf"
TIFF, WEBP, GIF, BMP, HEIC = "image/tiff", "image/webp", "image/gif", "image/bmp", "image/heic"
PICTURES = (JPEG, PNG, TIFF, WEBP, GIF, BMP, HEIC)
# Those that the server reads. The decoder of HEIC is there only if an admin has asked for it.
FORMATS = (PDF, JPEG, PNG, TEXT, PWG, URF, TIFF, WEBP, GIF, BMP, *[HEIC] * bool(find_spec("pi_heif")))
RAW = "application/vnd.cups-raw"
UNKNOWN = "application/octet-stream"


def essence(media_type: str) -> str:
    return media_type.partition(";")[0].strip().lower()

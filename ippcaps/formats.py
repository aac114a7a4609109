"""Document formats, by their MIME types."""

PDF, JPEG, PNG, TEXT = "application/pdf", "image/jpeg", "image/png", "text/plain"
PWG, URF = "image/pwg-raster", "image/urf"
TIFF, WEBP, GIF, BMP, HEIC = "image/tiff", "image/webp", "image/gif", "image/bmp", "image/heic"
PICTURES = (JPEG, PNG, TIFF, WEBP, GIF, BMP, HEIC)
FORMATS = (PDF, JPEG, PNG, TEXT, PWG, URF)  # Those that the server reads.
RAW = "application/vnd.cups-raw"
UNKNOWN = "application/octet-stream"


def essence(media_type: str) -> str:
    return media_type.partition(";")[0].strip().lower()

"""Document formats, by their MIME types."""

from importlib.util import find_spec

PDF, JPEG, PNG, TEXT = "application/pdf", "image/jpeg", "image/png", "text/plain"
PWG, URF = "image/pwg-raster", "image/urf"
TIFF, WEBP, GIF, BMP, HEIC = "image/tiff", "image/webp", "image/gif", "image/bmp", "image/heic"
PICTURES = (JPEG, PNG, TIFF, WEBP, GIF, BMP, HEIC)
# Those that the server reads. The decoder of HEIC is there only if an admin has asked for it.
FORMATS = (PDF, JPEG, PNG, TEXT, PWG, URF, TIFF, WEBP, GIF, BMP, *[HEIC] * bool(find_spec("pi_heif")))
_OPEN_XML, _OPEN_DOCUMENT = (
    "application/vnd.openxmlformats-officedocument",
    "application/vnd.oasis.opendocument",
)
DOCX, XLSX = f"{_OPEN_XML}.wordprocessingml.document", f"{_OPEN_XML}.spreadsheetml.sheet"
PPTX = f"{_OPEN_XML}.presentationml.presentation"
DOC, XLS, PPT = "application/msword", "application/vnd.ms-excel", "application/vnd.ms-powerpoint"
ODT, ODS, ODP, ODG = (
    f"{_OPEN_DOCUMENT}.{kind}" for kind in ("text", "spreadsheet", "presentation", "graphics")
)
RTF = "application/rtf"
OFFICE = (DOCX, DOC, ODT, RTF, XLSX, XLS, ODS, PPTX, PPT, ODP, ODG)  # LibreOffice makes PDF of them.
RAW = "application/vnd.cups-raw"
UNKNOWN = "application/octet-stream"


def essence(media_type: str) -> str:
    return media_type.partition(";")[0].strip().lower()

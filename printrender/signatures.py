"""How files of each kind start. In each table the first match counts."""

import re
from typing import NamedTuple

from ippcaps import formats

AS_PDF = "Export it as PDF and print that."
UEL = b"\x1b%-12345X"  # Starts a job in PJL.
_AS_PICTURE = "Save it as JPEG, PNG or PDF and print that."
_AS_RAW = "Print a PDF instead. If the printer understands it, an admin can allow raw documents on the queue."
_AS_SOURCE = "Open it and export it as PDF, or send it as text/plain to print its source."
_AS_HEIC = "Save it as JPEG and print that. An admin can turn HEIC on: pip install 'printsvc[heic]'."
_OFFICE = "application/vnd.openxmlformats-officedocument"


class Kind(NamedTuple):
    name: str  # As in "The document is ...".
    types: tuple[str, ...] = ()  # The MIME types that printers list it by, in lower case.
    advice: str = AS_PDF  # For where it cannot be printed.
    language: bool = False  # Commands for a printer.


def _language(name: str, *subtypes: str) -> Kind:
    types = tuple(f"application/{subtype}" for subtype in subtypes)
    return Kind(f"in the printer language {name}", types, _AS_RAW, language=True)


_POSTSCRIPT = _language("PostScript", "postscript", "vnd.cups-postscript")
_PCL = _language("PCL", "vnd.hp-pcl", "pcl")
_ZPL = _language("ZPL", "vnd.zebra-zpl", "zpl", "x-zpl")
_HPGL = _language("HP-GL", "vnd.hp-hpgl")
_PJL = _language("PJL")
_ENTER = rb"(?:\x1b%-12345X|@PJL).*?ENTER\s+LANGUAGE\s*=\s*"

_BINARY: dict[bytes, Kind] = {
    rb"%PDF-": Kind("a PDF", (formats.PDF,)),
    rb"\xff\xd8\xff": Kind("a JPEG image", (formats.JPEG,)),
    rb"\x89PNG\r\n\x1a\n": Kind("a PNG image", (formats.PNG,)),
    rb"RaS2PwgRaster\0": Kind("PWG raster", (formats.PWG,)),
    rb"UNIRAST\0": Kind("Apple raster", (formats.URF,)),
    rb"(RaS[t23]|[t23]SaR).{0,64}\0": Kind(
        "CUPS raster", ("application/vnd.cups-raster",), "Send PWG raster or PDF."
    ),
    rb"....ftyp.{0,24}avi[fs]": Kind("an AVIF image", ("image/avif",), _AS_PICTURE),
    rb"....ftyp(hei|hev|mif1|msf1)": Kind("a HEIC photo", (formats.HEIC,), _AS_HEIC),
    rb"RIFF....WEBP": Kind("a WebP image", (formats.WEBP,), _AS_PICTURE),
    rb"GIF8[79]a.{0,800}[\0-\x08]": Kind("a GIF image", (formats.GIF,), _AS_PICTURE),
    rb"II[*+]\0|MM\0[*+]": Kind("a TIFF image", (formats.TIFF,), _AS_PICTURE),
    rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0": Kind("a BMP image", (formats.BMP,), _AS_PICTURE),
    rb"PK\x03\x04.*word/": Kind("a Word document (.docx)", (f"{_OFFICE}.wordprocessingml.document",)),
    rb"PK\x03\x04.*xl/": Kind("an Excel workbook (.xlsx)", (f"{_OFFICE}.spreadsheetml.sheet",)),
    rb"PK\x03\x04.*ppt/": Kind("a PowerPoint file (.pptx)", (f"{_OFFICE}.presentationml.presentation",)),
    rb"PK\x03\x04.*vnd\.oasis\.opendocument": Kind("an OpenDocument file"),
    rb"PK\x03\x04.*\.fdseq": Kind("an XPS document", ("application/oxps", "application/vnd.xpsdocument")),
    rb"PK\x03\x04": Kind(
        "a ZIP archive or an office file", (), "Unpack it or export it as PDF, and print that."
    ),
    rb"\xd0\xcf\x11\xe0": Kind("a Microsoft Office file (.doc, .xls or .ppt)"),
    rb"(\xef\xbb\xbf)?\s*\{\\rtf": Kind("a Rich Text document (.rtf)", ("application/rtf",)),
    rb"\x1f\x8b": Kind("compressed with gzip", (), "Unpack it and print what is inside."),
    rb".{257}ustar[\0 ][0 ][0\0]": Kind("a tar archive", (), "Unpack it and print what is inside."),
}

# Text may mention any of these commands, so it takes two in a row, or a whole line in their syntax.
_ZPL_SETUP = rb"(?:(?:\x10?CT~~CD,~CC\^~CT~|\$\{|~[A-Z]{2}[^\s^~]*+|\^FX[^^]*+)\s*+)*+"
_EPL_SETUP = rb"(?:[A-Za-z]{1,2}[-+\d,A-Z]{0,20}+[ \t]*+[\r\n]++|;[^\n]*+\n\s*+)++"
_EPL_DRAWING = rb'[AB]\d+,\d+,[0-3],\w+,\d+,\d+,(\d+,)?[NRB],["VCT]|(GW|LO)\d+,\d+,\d+,\d+|b\d+,\d+,[A-Z],'
_LANGUAGES: dict[bytes, Kind] = {
    rb"\x04?%!(?!\s*(?i:tex|bib))|\xc5\xd0\xd3\xc6|" + _ENTER + b"(?i:postscript)": _POSTSCRIPT,
    rb"[)('] HP-PCL XL;|" + _ENTER + b"PCLXL": _language("PCL XL", "vnd.hp-pclxl"),
    rb"(\x1bE)?\x1b%-?[01]B|(BP[^;\n]*;|IN;)\s*(IN|SP|PU|PA|PS|IP|SC|DF)[-\d ,.]*;|"
    + _ENTER
    + b"HPGL": _HPGL._replace(types=(*_HPGL.types, *_PCL.types)),
    _ENTER + rb"PCL|(\x1b%-12345X)?\x1b(E|[&*(][a-z][-+.\d]*[A-Za-z]|\(\d+[A-Z])": _PCL,
    _ZPL_SETUP + rb"(?i:\^XA\s*[\^~][A-Z])|~D[GY][A-Z]:|~DG\w+(\.GRF)?,\d+,\d+,": _ZPL,
    _EPL_SETUP + b"(" + _EPL_DRAWING + b")": _language("EPL", "vnd.eltron-epl", "vnd.zebra-epl"),
    rb"! (\d+ \d+ \d+ \d+ \d+\s*\n|U1? )": _language("CPCL", "vnd.zebra-cpcl"),
    rb"SIZE [\d.]+ ?(mm)?, ?[\d.]+.{0,400}\nCLS\s": _language("TSPL", "vnd.tsc-tspl"),
    rb"(\x02[A-Za-z][^\x02]{0,40})*\x02L\s*[A-Za-z]\d": _language("DPL"),
    rb"\x02?\x1bA\s*\x1b": _language("SBPL"),
    rb"\x1b@|\x1b\x01@EJL|\x1bia|\x1b[!at][\0-\x08]|\x1d[!vL(]": _language("ESC/POS or ESC/P"),
    rb"\x1b{8}": _language("of a DYMO LabelWriter", "vnd.dymo-lw"),
    rb"\x1b%-12345X|@PJL( (JOB|SET|COMMENT|ENTER|INFO)\b[^\n]*)?\r?\n@PJL": _PJL,
}
_BEFORE_COMMANDS = re.compile(rb"(\xef\xbb\xbf)?[\0\s]*")

_PROLOG = r"(?:\s++|<\?.*?\?>|<!--.*?-->)*+"
_BLOCKS = (
    "div|p|table|h[1-6]|ul|ol|span|section|article|main|header|nav|form|center|font|pre|b|a|img|br|script"
)
_MARKUP = {
    _PROLOG + r"<(!doctype\s+svg|(svg:)?svg)[\s>]": Kind("SVG", ("image/svg+xml",), _AS_SOURCE),
    # Markdown may open with a tag too, but does not end with one.
    _PROLOG + r"<(!doctype\s+html|html|head|body|meta|title|style|link)(\s[^<>]*=|>|\s+public\b|\s+>)|"
    + _PROLOG
    + rf"<({_BLOCKS})(\s[^<>]*=[^<>]*)?/?>(?!.*\n#+ ).*(</\w+>|/>)\s*$": Kind(
        "HTML", ("text/html", "application/xhtml+xml"), _AS_SOURCE
    ),
    r"(?=(from|mime-version):)(.{0,2000}\n)?content-type:\s*multipart/related.*text/html": Kind(
        "a saved web page (MHTML)", ("multipart/related",), _AS_SOURCE
    ),
    r"\s*<\?xml\s|" + _PROLOG + r"<[\w:.-]+\s[^<>]*xmlns[:=]": Kind(
        "XML", ("application/xml", "text/xml"), _AS_SOURCE
    ),
}  # fmt: skip
_TAG = re.compile(r"</\w+>|<\w+[^<>]*/>|<br>", re.IGNORECASE)

KINDS = (*_BINARY.values(), *_LANGUAGES.values())


def binary(head: bytes) -> Kind | None:
    return next((kind for start, kind in _BINARY.items() if re.match(start, head, re.DOTALL)), None)


def language(head: bytes) -> Kind | None:
    blank = _BEFORE_COMMANDS.match(head)
    commands = head[blank.end() if blank else 0 :]
    return next((kind for start, kind in _LANGUAGES.items() if re.match(start, commands, re.DOTALL)), None)


def markup(text: str, claimed: str) -> Kind | None:
    """By its start, or by any tag if it was sent as markup."""
    flags = re.DOTALL | re.IGNORECASE
    found = next((kind for start, kind in _MARKUP.items() if re.match(start, text, flags)), None)
    return found or next((k for k in _MARKUP.values() if claimed in k.types and _TAG.search(text)), None)

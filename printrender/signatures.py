"""How files of each kind start. In each table the first match counts."""

import re
from typing import NamedTuple

from ippcaps import formats
from printrender.errors import UNSUPPORTED, DocumentError

AS_PDF = "Export it as PDF and print that."
UEL = b"\x1b%-12345X"  # Starts a job in PJL.
_AS_PICTURE = "Save it as JPEG, PNG or PDF and print that."
_AS_RAW = "Print a PDF instead. If the printer understands it, an admin can allow raw documents on the queue."
_AS_SOURCE = "Open it and export it as PDF, or send it as text/plain to print its source."
_AS_HEIC = "Save it as JPEG and print that. An admin can turn HEIC on: pip install 'printsvc[heic]'."
AS_OFFICE = (
    f"{AS_PDF} An admin can turn office documents on by installing LibreOffice's Writer, Calc and Impress "
    "and restarting the server (PRINTSVC_OFFICE_DOCUMENTS)."
)
_PART = rb"(?=PK\x03\x04).*?PK\x03\x04.{26}"  # Up to the name of a file in a ZIP archive.
_OPEN_DOCUMENT = rb"PK\x03\x04.{26}mimetype.{0,64}application/vnd\.oasis\.opendocument\."


class Kind(NamedTuple):
    name: str  # As in "The document is ...".
    types: tuple[str, ...] = ()  # The MIME types that printers list it by, in lower case.
    advice: str = AS_PDF  # For where it cannot be printed.
    language: bool = False  # Commands for a printer.
    office: bool = False  # LibreOffice may open it. Only all of the file tells what it is.


def _office(name: str, *types: str) -> Kind:
    return Kind(name, types, AS_OFFICE, office=True)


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
    _OPEN_DOCUMENT + b"text": _office("an OpenDocument text (.odt)", formats.ODT),
    _OPEN_DOCUMENT + b"spreadsheet": _office("an OpenDocument spreadsheet (.ods)", formats.ODS),
    _OPEN_DOCUMENT + b"presentation": _office("an OpenDocument presentation (.odp)", formats.ODP),
    _OPEN_DOCUMENT + b"graphics": _office("an OpenDocument drawing (.odg)", formats.ODG),
    _PART + b"word/": _office("a Word document (.docx)", formats.DOCX),
    _PART + b"xl/": _office("an Excel workbook (.xlsx)", formats.XLSX),
    _PART + b"ppt/": _office("a PowerPoint file (.pptx)", formats.PPTX),
    rb"PK\x03\x04.*\.fdseq": Kind("an XPS document", ("application/oxps", "application/vnd.xpsdocument")),
    rb"PK\x03\x04": Kind(
        "a ZIP archive or an office file",
        (),
        f"Unpack it if it is an archive. Otherwise: {AS_OFFICE}",
        office=True,
    ),
    rb"\xd0\xcf\x11\xe0": _office(
        "a Microsoft Office file (.doc, .xls or .ppt)", formats.DOC, formats.XLS, formats.PPT
    ),
    rb"(\xef\xbb\xbf)?\s*\{\\rtf": _office("a Rich Text document (.rtf)", formats.RTF),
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
    rb"SIZE [\d.]+ ?(mm)?, ?[\d.]++.{0,400}\nCLS\s": _language("TSPL", "vnd.tsc-tspl"),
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
    + rf"<({_BLOCKS})(\s[^<>=]*+=[^<>]*+)?/?>(?!.*\n#+ ).*(</\w+>|/>)\s*$": Kind(
        "HTML", ("text/html", "application/xhtml+xml"), _AS_SOURCE
    ),
    r"(?=(from|mime-version):)(.{0,2000}\n)?content-type:\s*multipart/related.*text/html": Kind(
        "a saved web page (MHTML)", ("multipart/related",), _AS_SOURCE
    ),
    r"\s*<\?xml\s|" + _PROLOG + r"<[\w:.-]+\s[^<>]*xmlns[:=]": Kind(
        "XML", ("application/xml", "text/xml"), _AS_SOURCE
    ),
}  # fmt: skip
_TAG = re.compile(r"</\w+>|<\w[^<>]*/>|<br>", re.IGNORECASE)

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


def refusal(kind: Kind) -> DocumentError:
    return DocumentError(
        UNSUPPORTED, f"The document is {kind.name}, which this queue cannot print. {kind.advice}"
    )

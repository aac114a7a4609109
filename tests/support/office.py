"""Office documents. Those in cases/office were saved by LibreOffice, with two pages: First and Second."""

import io
import lzma
import zipfile

import pytest

from ippcaps.formats import OFFICE
from printrender import office
from tests.support.needs import ROOT

installed = pytest.mark.skipif(set(office.formats()) != set(OFFICE), reason="needs LibreOffice")

_NAMES = " ".join(
    [
        *(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "text", "script")),
        'xmlns:draw="urn:oasis:names:tc:opendocument:xmlns:drawing:1.0"',
        'xmlns:svg="urn:oasis:names:tc:opendocument:xmlns:svg-compatible:1.0"',
        'xmlns:xlink="http://www.w3.org/1999/xlink" xmlns:dom="http://www.w3.org/2001/xml-events"',
        'xmlns:ooo="http://openoffice.org/2004/office"',
    ]
)
_LIBRARY = 'xmlns:library="http://openoffice.org/2000/library"'
_MACRO = {
    "Basic/script-lc.xml": f'<library:libraries {_LIBRARY}><library:library library:name="Standard" '
    'library:link="false"/></library:libraries>',
    "Basic/Standard/script-lb.xml": f'<library:library {_LIBRARY} library:name="Standard">'
    '<library:element library:name="M"/></library:library>',
    "Basic/Standard/M.xml": '<script:module xmlns:script="http://openoffice.org/2000/script" script:name="M" '
    'script:language="StarBasic">Sub Main\nThisComponent.Text.End.String = "The macro ran"\nEnd Sub'
    "</script:module>",
}


def case(name):
    path = ROOT / "tests/cases/office" / name
    return path.read_bytes() if path.exists() else lzma.decompress(path.with_name(f"{name}.xz").read_bytes())


def prying(texts, pictures):
    """An OpenDocument text with links to these URLs, and a macro that runs when it is opened."""
    sections = "".join(
        f'<text:section text:name="S{number}">'
        f'<text:section-source xlink:href="{url}" text:filter-name="Text"/>'
        "<text:p>Saved</text:p></text:section>"
        for number, url in enumerate(texts)
    )
    frames = "".join(
        '<draw:frame text:anchor-type="as-char" svg:width="5cm" svg:height="5cm">'
        f'<draw:image xlink:href="{url}" xlink:type="simple"/></draw:frame>'
        for url in pictures
    )
    listeners = "".join(
        f'<script:event-listener script:language="ooo:script" script:event-name="{event}" '
        'xlink:href="vnd.sun.star.script:Standard.M.Main?language=Basic&amp;location=document"/>'
        for event in ("dom:load", "office:load-finished", "office:view-created")
    )
    parts = _MACRO | {
        "content.xml": f'<office:document-content {_NAMES} office:version="1.2"><office:scripts>'
        f"<office:event-listeners>{listeners}</office:event-listeners></office:scripts>"
        f"<office:body><office:text>{sections}"
        f"<text:p>{frames}</text:p></office:text></office:body></office:document-content>"
    }
    kind, file = "application/vnd.oasis.opendocument.text", io.BytesIO()
    entries = "".join(
        f'<m:file-entry m:full-path="{name}" m:media-type="{type}"/>'
        for name, type in ({"/": kind} | dict.fromkeys(parts, "text/xml")).items()
    ).replace("m:", "manifest:")
    manifest = (
        '<manifest:manifest xmlns:manifest="urn:oasis:names:tc:opendocument:xmlns:manifest:1.0" '
        f'manifest:version="1.2">{entries}</manifest:manifest>'
    )
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in ({"mimetype": kind} | parts | {"META-INF/manifest.xml": manifest}).items():
            archive.writestr(name, content)
    return file.getvalue()

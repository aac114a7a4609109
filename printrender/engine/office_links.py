"""Whether an office file shows pictures that it only links to. The old binary formats are not searched."""

import re
import zipfile
import zlib
from pathlib import PurePosixPath
from xml.parsers import expat

from ippcaps import formats
from printrender.model import Limits
from printrender.plan import Input

_MAX_PART = 8 << 20  # A client is waiting.
# \d says that the picture is not stored.
_RTF_LINK = re.compile(rb"INCLUDEPICTURE[^{}]{0,2000}?\\\\d\b")
_OUTSIDE = re.compile(r"\.\./|/|[a-z][a-z0-9+.-]*:", re.I)


def links_to_pictures(document: Input, limits: Limits) -> bool:
    if document.format == formats.RTF:
        with open(document.path, "rb") as file:
            return bool(_RTF_LINK.search(file.read(_MAX_PART)))
    try:
        with zipfile.ZipFile(document.path) as archive:
            return any(_part_links(archive, name) for name in archive.namelist())
    except (zipfile.BadZipFile, zlib.error, expat.ExpatError, EOFError, KeyError, ValueError, RuntimeError):
        return False


def _part_links(archive: zipfile.ZipFile, name: str) -> bool:
    if name in ("content.xml", "styles.xml"):
        return any(_OUTSIDE.match(image.get("href", "")) for image in _elements(archive, name, "image"))
    if not name.endswith(".xml.rels"):
        return False
    outside = {
        found.get("Id")
        for found in _elements(archive, name, "Relationship")
        if found.get("TargetMode") == "External" and found.get("Type", "").endswith("/image")
    }
    path = PurePosixPath(name)
    # "Insert and Link" gives a picture both a link and a copy.
    return bool(outside) and any(
        picture.get("embed", picture.get("link", picture.get("id", ""))) in outside
        for picture in _elements(archive, str(path.parent.parent / path.stem), "blip", "imagedata")
    )


def _elements(archive: zipfile.ZipFile, part: str, *names: str) -> list[dict[str, str]]:
    """The attributes of each, without their prefixes."""
    found = []

    def start(name: str, attributes: dict[str, str]) -> None:
        if name.rpartition(":")[2] in names:
            found.append({key.rpartition(":")[2]: value for key, value in attributes.items() if value})

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    with archive.open(part) as file:
        parser.Parse(file.read(_MAX_PART), False)
    return found

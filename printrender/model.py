"""What callers give and get."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from ippcodec import Attributes
from printrender.plan import Input, Raster, Side


@dataclass(frozen=True)
class Limits:
    max_pages: int = 10000
    timeout: float = 120.0  # Seconds without progress: for opening, or for one page.
    memory: int = 2 << 30  # Of one child process.
    font_dirs: tuple[str | Path, ...] = ()
    text_charsets: tuple[str, ...] = ()  # The site's code pages, for text that is not Unicode.
    system_font_dirs: tuple[str | Path, ...] = (
        "/usr/share/fonts",
        "/usr/local/share/fonts",
        "/Library/Fonts",
        "/System/Library/Fonts",
    )


@dataclass(frozen=True)
class DocumentInfo:
    pages: int | None


@dataclass(frozen=True)
class Source:
    path: Path
    format: str
    pages: int | None = None
    warnings: tuple[str, ...] = ()  # From making it out of another format.


@dataclass(frozen=True)
class Cover:
    job_id: int
    name: str
    user: str
    queue: str
    submitted_at: datetime


class Recipe(NamedTuple):
    """All that it takes to draw a printer job."""

    inputs: dict[int, Input]  # By the document's number. The cover is 0.
    sides: tuple[Side, ...]  # In the order of sending.
    raster: Raster | None  # None for PDF.


@dataclass(frozen=True)
class Part:
    """One printer job with one document."""

    path: Path
    format: str
    attributes: Attributes  # Exactly the job group to send.
    impressions: int | None  # With every copy.
    converted: bool
    recipe: Recipe | None = None  # While the file is still to be made.


@dataclass(frozen=True)
class Prepared:
    parts: list[Part]
    pages: int | None  # The documents' own.
    warnings: list[str]

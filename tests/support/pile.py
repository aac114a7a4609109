"""The pile of paper as a person picks it up, and numbered pages that can be told apart in it.

`str(pile)` reads it from the top: "[1/2 3/-] ? 4+5" is a stapled set of two sheets printed on both sides,
of which the last back is blank, then a side with no numbered page, then a side with pages 4 and 5.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np
import zxingcpp
from PIL import Image

from tests.support.documents import A4, drawn

MM = 72 / 25.4  # In points.


def numbered(*numbers, size=A4):
    """A PDF whose pages show these numbers, in figures and as a QR code. `size` may list one for each."""
    sizes = size if isinstance(size, list) else [size] * len(numbers)
    boxes = [b"/MediaBox [0 0 %.2f %.2f]" % tuple(each) for each in sizes]
    return drawn([_page(number, *each) for number, each in zip(numbers, sizes, strict=True)], page=boxes)


def _dark_modules(text):
    code = zxingcpp.create_barcode(text, zxingcpp.BarcodeFormat.QRCode)
    return np.asarray(code.to_image(add_quiet_zones=False)) < 128


def _page(number, width, height):
    dark = _dark_modules(f"page {number}")[::-1]
    side = min(width, height) / 2
    step, left, bottom = side / len(dark), (width - side) / 2, (height - side) / 2
    squares = b" ".join(b"%d %d 1 1 re" % (x, y) for y, x in np.argwhere(dark))
    figures = b"BT /F1 %.2f Tf %.2f %.2f Td (%d) Tj ET" % (side / 6, left, bottom + side * 1.15, number)
    return b"%s %.4f 0 0 %.4f %.2f %.2f cm %s f" % (figures, step, step, left, bottom, squares)


class Mark(NamedTuple):
    """A numbered page on a side."""

    number: int
    turned: int  # Degrees anticlockwise.
    mirrored: bool
    centre: tuple  # In parts of the side, from its top left corner.
    span: float  # The length of the page's shorter edge as printed, in mm.


@dataclass(eq=False)
class Side:
    size: tuple  # Of the paper, in mm.
    draw: Callable  # Gives what was asked for, as an image of the whole paper.
    margins: tuple = (0, 0, 0, 0)  # Left, top, right, bottom, in mm.
    arrived: float | None = None  # These two are by time.monotonic().
    printed: float | None = None

    @cached_property
    def _asked(self):
        return self.draw().convert("RGB")

    @cached_property
    def image(self):
        """What is on the paper: nothing in the margins."""
        asked = self._asked
        left, top, right, bottom = (
            int(margin * asked.size[edge % 2] / self.size[edge % 2])
            for edge, margin in enumerate(self.margins)
        )
        paper = Image.new("RGB", asked.size, "white")
        paper.paste(asked.crop((left, top, asked.width - right, asked.height - bottom)), (left, top))
        return paper

    @property
    def ink(self):
        """The box around all ink, in parts of the side. None if it is blank."""
        box = _inked(self.image).getbbox()
        return box and tuple(edge / self.image.size[index % 2] for index, edge in enumerate(box))

    @property
    def clipped(self):
        """Whether ink was lost in the margins."""
        return _inked(self._asked).tobytes() != _inked(self.image).tobytes()

    @cached_property
    def marks(self):
        """In the order of reading, with the side turned so that the first is upright."""
        scale = min(self.image.width / self.size[0], 900 / min(self.size))  # Pixels in a mm.
        grey = self.image.convert("L").resize([round(mm * scale) for mm in self.size], Image.Resampling.BOX)
        codes = zxingcpp.read_barcodes(grey, zxingcpp.BarcodeFormat.QRCode)
        marks = [_mark(code, grey, scale) for code in codes if code.text.startswith("page ")]

        def place(mark):
            at = complex(*mark.centre) * 1j ** (marks[0].turned // 90)
            return round(
                at.imag - (complex(*marks[0].centre) * 1j ** (marks[0].turned // 90)).imag, 1
            ), at.real

        return sorted(marks, key=place)

    def __str__(self):
        return "+".join(str(mark.number) for mark in self.marks) or ("?" if self.ink else "-")


def _inked(image):
    return image.convert("L").point(lambda grey: 255 * (grey < 240))


def _mark(code, grey, scale):
    at = code.position
    first, across, down = (complex(p.x, p.y) for p in (at.top_left, at.top_right, at.bottom_left))
    centre, across, down = (across + down) / 2, across - first, down - first
    turned = round(math.degrees(math.atan2(-across.imag, across.real)) / 90) % 4 * 90
    # The reader takes a mirror image too, and does not say so.
    dark = _dark_modules(code.text)
    steps = (np.arange(len(dark)) + 0.5) / len(dark)
    points = first + steps * across + steps[:, None] * down
    seen = np.asarray(grey)[points.imag.astype(int), points.real.astype(int)] < 128
    mirrored = bool((seen == dark.T).sum() > (seen == dark).sum())
    centre = centre.real / grey.width, centre.imag / grey.height
    return Mark(int(code.text[5:]), turned, mirrored, centre, 2 * abs(across) / scale)


@dataclass(eq=False)
class Sheet:
    front: Side  # The side that faces the person.
    back: Side | None  # None if it went through one-sided.
    sides: str  # The keyword. A back is seen as after turning the sheet over the edge that this names.
    media: dict  # The members of media-col that were asked for, such as media-source.
    job: object  # The printer's job, with its `attributes`, `format` and `document`.
    staple: object = None  # Equal among the sheets that one staple holds.
    face_up: bool = False

    @property
    def size(self):
        """In whole mm."""
        return tuple(round(mm) for mm in self.front.size)

    def __str__(self):
        return "/".join(str(side) for side in (self.front, self.back) if side)


@dataclass
class Pile:
    sheets: list  # From the top, with a pile that lay face down turned over.
    warnings: list = field(default_factory=list)  # What the server said of the job.
    job: dict | None = None  # As REST shows it, if it went through a server.

    @classmethod
    def picked_up(cls, delivered):
        face_up = [sheet for sheet in reversed(delivered) if sheet.face_up]
        return cls(face_up + [sheet for sheet in delivered if not sheet.face_up])

    @property
    def sides(self):
        return [side for sheet in self.sheets for side in (sheet.front, sheet.back) if side]

    @property
    def sizes(self):
        return [sheet.size for sheet in self.sheets]

    @property
    def upright(self):
        """Whether every numbered page is the right way up."""
        return not any(mark.turned or mark.mirrored for side in self.sides for mark in side.marks)

    @property
    def printer_jobs(self):
        """In the order in which they printed."""
        return sorted({sheet.job.id: sheet.job for sheet in self.sheets}.values(), key=lambda job: job.id)

    def __str__(self):
        runs = groupby(self.sheets, key=lambda sheet: sheet.staple)
        return " ".join(("[{}]" if staple else "{}").format(" ".join(map(str, run))) for staple, run in runs)

"""What the test printer makes of a job's pages and options. It ignores an option that it does not list."""

import itertools
import re
from functools import partial

from PIL import Image, ImageOps

from ippcodec import Attributes, Range, media
from tests.support.pile import Sheet, Side

EDGES = ("left", "top", "right", "bottom")
STAPLES = {4, *range(20, 24), *range(28, 36)}  # PWG 5100.1
_GRIDS = {1: (1, 1), 2: (1, 2), 4: (2, 2), 6: (2, 3), 9: (3, 3), 16: (4, 4)}
_TURNS = {3: 0, 4: 90, 5: 270, 6: 180}
_URF_BACKS = {"DM2": "flipped", "DM3": "rotated", "DM4": "manual-tumble"}
_BACKS = {  # What the paper's path does to the second side. PWG 5102.4 table 9.
    ("two-sided-long-edge", "flipped"): Image.Transpose.FLIP_TOP_BOTTOM,
    ("two-sided-long-edge", "rotated"): Image.Transpose.ROTATE_180,
    ("two-sided-short-edge", "flipped"): Image.Transpose.FLIP_LEFT_RIGHT,
    ("two-sided-short-edge", "manual-tumble"): Image.Transpose.ROTATE_180,
}


class Press:
    def __init__(self, printer, job, dpi):
        self.printer, self.job, self.dpi = printer, job, dpi

    def option(self, name, otherwise=None):
        asked, listed = self.job.attributes.first(name), self.printer.all(f"{name}-supported")
        for each in listed if asked is not None else ():
            if (
                each is True
                or each == asked
                or (isinstance(each, Range) and each.lower <= asked <= each.upper)
            ):
                return asked
        return self.printer.first(f"{name}-default", otherwise) if listed else otherwise

    def sheets(self, pages):
        """In the order of printing, each as soon as its pages are there."""
        if self.option("page-ranges"):
            ranges = self.job.attributes.all("page-ranges")
            pages = (page for n, page in enumerate(pages, 1) if _among(n, ranges))
        sheets, copies = self._one_copy(pages), self.option("copies", 1)
        if copies > 1:
            pages = list(pages)
            sets = [list(self._one_copy(pages, copy)) for copy in range(copies)]
            uncollated = self.option("sheet-collate") == "uncollated" or "uncollated" in self.option(
                "multiple-document-handling", ""
            )
            sheets = itertools.chain(*(zip(*sets, strict=True) if uncollated else sets))
        if self.option("page-delivery", "").startswith("reverse-order"):
            sheets = reversed(list(sheets))
        return sheets

    def _one_copy(self, pages, copy=0):
        per_set, waiting = self.option("job-pages-per-set") or 1 << 31, None
        for number, group in enumerate(_batched(pages, self.option("number-up", 1))):
            first, asked = group[0], self._media(number + 1)
            size, sides = self._paper(asked, first), first.sides or self.option("sides", "one-sided")
            staple = (self.job.id, copy, number // per_set) if self._staples else None
            if waiting and (waiting.front.size, waiting.media, waiting.staple) != (size, asked, staple):
                yield self._delivered(waiting)
                waiting = None
            draw = partial(self._draw, group, size, second=bool(waiting))
            side = Side(size, draw, self._margins(asked, size), group[-1].arrived)
            if waiting:
                waiting.back = side
                yield self._delivered(waiting)
                waiting = None
            elif sides == "one-sided":
                yield self._delivered(Sheet(side, None, sides, asked, self.job, staple))
            else:
                waiting = Sheet(side, None, sides, asked, self.job, staple)
        if waiting:
            yield self._delivered(waiting)

    def _delivered(self, sheet):
        """A face-up tray shows the side that was printed last. A sheet with one page is not turned over."""
        if "-face-" in (delivery := self.option("page-delivery", "")):
            sheet.face_up = delivery.endswith("face-up")
        else:
            sheet.face_up = self._tray_faces_up
            if sheet.face_up and sheet.back:
                sheet.front, sheet.back = sheet.back, sheet.front
        if sheet.sides != "one-sided" and not sheet.back:
            sheet.back = Side(sheet.front.size, partial(Image.new, "RGB", (100, 100), "white"))
        return sheet

    @property
    def _tray_faces_up(self):
        chosen, bins = self.option("output-bin"), self.printer.all("output-bin-supported")
        trays = self.printer.all("printer-output-tray")
        if chosen in ("face-up", "face-down") or not trays:
            return chosen == "face-up"
        return b"faceUp" in trays[bins.index(chosen) if chosen in bins[: len(trays)] else 0]

    @property
    def _staples(self):
        asked = self.job.attributes
        named = [str(col.first("finishing-template")) for col in asked.all("finishings-col")]
        listed = STAPLES & set(self.printer.all("finishings-supported"))
        chosen = asked.all("finishings") or ([] if named else self.printer.all("finishings-default"))
        return bool(listed & set(chosen) or (listed and any(name.startswith("staple") for name in named)))

    def _media(self, number):
        """The members of media-col, however they were asked for."""
        asked = self.job.attributes
        for override in asked.all("overrides") if "overrides-supported" in self.printer else ():
            if _among(number, override.all("pages")):
                asked = override
        members = {member.name: member.first for member in asked.first("media-col", Attributes())}
        return members | ({"media-size-name": asked.first("media")} if "media" in asked else {})

    def _paper(self, asked, page):
        if size := _size_of(asked):
            return size
        if page.sides:
            return page.size
        loaded = [_size_of({"media-size-name": name}) for name in self.printer.all("media-ready")]
        suited = (size for size in loaded if size and page.size and _near(sorted(size), sorted(page.size)))
        usual = _size_of({"media-size-name": self.printer.first("media-default")})
        return next(suited, usual or (210, 297))

    def _margins(self, asked, size):
        """Borderless printing has to be asked for, where there is another kind."""
        known = [*self.printer.all("media-col-ready"), *self.printer.all("media-col-database")]
        alike = [col for col in known if _near(_size_of({m.name: m.first for m in col}) or (0, 0), size)]
        margins = []
        for name in (f"media-{edge}-margin" for edge in EDGES):
            listed = self.printer.all(f"{name}-supported")
            usual = [col.first(name) for col in alike if name in col] or listed
            least = min(filter(None, usual), default=0)
            margins.append((asked[name] if asked.get(name) in listed else least) / 100)
        return tuple(margins)

    def _draw(self, group, size, second):
        image = self._raster(group[0], size, second) if group[0].sides else self._laid_out(group, size)
        mode = self.option("print-color-mode") or self.option("output-mode", "")
        grey = "monochrome" in mode or self.printer.first("color-supported") is False
        return image.convert("L") if grey else image

    def _raster(self, page, size, second):
        """Pixel for pixel, from the top left corner."""
        image = page.draw(None).convert("RGB")
        if self.job.format == "image/urf":
            words = re.findall("DM.", ",".join(self.printer.all("urf-supported")))
            path = _URF_BACKS.get(next(iter(words), None))
        else:
            path = self.printer.first("pwg-raster-document-sheet-back")
        if second and (page.sides, path) in _BACKS:
            image = image.transpose(_BACKS[page.sides, path])
        if _near(size, page.size, 0.5):
            return image
        pixels = [round(n * paper / own) for n, paper, own in zip(image.size, size, page.size, strict=True)]
        paper = Image.new("RGB", pixels, "white")
        paper.paste(image)
        return paper

    def _laid_out(self, group, size):
        dots, up = self.dpi / 25.4, self.option("number-up", 1)
        paper = Image.new("RGB", [round(mm * dots) for mm in size], "white")
        margins = [round(mm * dots) for mm in self._margins(self._media(1), size)]
        left, top = margins[:2]
        columns, rows = _GRIDS[up]
        cell = (paper.width - left - margins[2]) // columns, (paper.height - top - margins[3]) // rows
        for index, page in enumerate(group):
            image = page.draw(self.dpi).convert("RGB")
            crosswise = (image.width - image.height) * (cell[0] - cell[1]) < 0
            asked = self.job.attributes.first("orientation-requested") and self.option(
                "orientation-requested"
            )
            turn = 90 * crosswise if up > 1 or asked not in _TURNS else _TURNS[asked]
            image = image.rotate(turn, expand=True)
            scaling = self.option("print-scaling", "auto") if up == 1 else "fit"
            larger = not page.size or any(
                a > b + 2 * dots for a, b in zip(image.size, paper.size, strict=True)
            )
            if scaling == "fill" or (scaling == "auto" and larger and not any(margins)):
                paper.paste(ImageOps.fit(image, cell), (left, top))
            elif scaling == "fit" or (scaling != "none" and larger):
                row, column = (rows - 1 - index % rows, index // rows) if turn else divmod(index, columns)
                place = left + column * cell[0], top + row * cell[1]
                paper.paste(ImageOps.pad(image, cell, color="white"), place)
            else:
                paper.paste(image, ((paper.width - image.width) // 2, (paper.height - image.height) // 2))
        return paper


def _batched(pages, count):
    pages = iter(pages)
    while group := list(itertools.islice(pages, count)):
        yield group


def _among(number, ranges):
    return any(each.lower <= number <= each.upper for each in ranges)


def _near(one, other, within=2):
    return all(abs(a - b) <= within for a, b in zip(one, other, strict=True))


def _size_of(members):
    if size := members.get("media-size"):
        size = size.first("x-dimension"), size.first("y-dimension")
    else:
        size = media.media_size(members.get("media-size-name") or "")
    return tuple(n / 100 for n in size) if size and all(isinstance(n, int) for n in size) else None

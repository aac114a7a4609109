"""What a child can be asked to do. Libraries are loaded when first needed, which keeps it small and quick."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from ippcaps import formats
from printrender.engine import questions
from printrender.engine.reader import Reader
from printrender.engine.readers.pdf.document import Pdf
from printrender.model import Limits
from printrender.plan import Input, Look, Raster, Side, Size, Survey


def count(document: Input, limits: Limits) -> int:
    with closing(_open(document, limits)) as reader:
        return reader.count()


def survey(document: Input, limits: Limits) -> Survey:
    with closing(_open(document, limits)) as reader:
        return reader.survey()


def page_sizes(document: Input, pages: int, limits: Limits) -> list[Size]:
    with closing(_open(document, limits)) as reader:
        return questions.sizes(reader, pages)


def coloured_pages(document: Input, indexes: Sequence[int], seconds: float, limits: Limits) -> list[bool]:
    from printrender.engine import colour

    with closing(_open(document, limits)) as reader:
        return colour.coloured(reader, indexes, seconds)


def look_at_margins(document: Input, sides: Sequence[Side], limits: Limits) -> tuple[bool, list[str]]:
    """Whether a page must be shrunk to keep its ink, and warnings for those that lose some."""
    with closing(_open(document, limits)) as reader:
        return questions.look_at_margins(reader, sides)


def done_by_pdftopdf(document: Input, limits: Limits) -> list[str]:
    return questions.done_by_pdftopdf(document.path)


def preview(document: Input, target: Path, limits: Limits) -> None:
    from printrender.engine.writers import painting

    with closing(_open(document, limits, target.parent, {0}, first_page_only=True)) as reader:
        painting.thumbnail(reader).save(target, "PNG")


def convert(
    inputs: Mapping[int, Input], sides: Sequence[Side], raster: Raster | None, target: Path, limits: Limits
) -> list[str]:
    """Returns warnings."""
    with _readers(inputs, sides, limits, target.parent) as readers:
        if raster:
            from printrender.engine.writers.raster import write as write_raster

            write_raster(readers, sides, raster, target)
        else:
            from printrender.engine.writers.pdf import write as write_pdf

            write_pdf(readers, sides, target)
        return [
            warning for reader in readers.values() for warning in (*reader.warnings, *reader.guard.warnings)
        ]


def show(
    inputs: Mapping[int, Input], sides: Sequence[Side], look: Look, front: Path, back: Path, limits: Limits
) -> None:
    """Writes the one or two sides of a sheet as PNG."""
    from printrender.engine.writers import proof

    with _readers(inputs, sides, limits, front.parent) as readers:
        drawn = [proof.picture(readers, side, look) for side in sides]
    usual = next((turns for (_, turns), side in zip(drawn, sides, strict=True) if side.pages), 0)
    for (paper, turns), side, target in zip(drawn, sides, (front, back), strict=False):
        held = proof.turned(paper, turns if side.pages else usual) if look.upright else paper
        held.save(target, "PNG", compress_level=1)


def proofread(document: Input, indexes: Sequence[int], scratch: Path, limits: Limits) -> list[str]:
    """The warnings that drawing these pages would bring up, but for those about margins."""
    with closing(_open(document, limits, scratch.parent, set(indexes))) as reader:
        if formats.essence(document.format) in (formats.PDF, formats.TEXT):
            questions.skim(reader, indexes)
        return list(reader.warnings)


@contextmanager
def _readers(
    inputs: Mapping[int, Input], sides: Sequence[Side], limits: Limits, folder: Path
) -> Iterator[dict[int, Reader]]:
    wanted: dict[int, set[int]] = {number: set() for number in inputs}
    for number, index in (page for side in sides for page in side.pages):
        wanted[number].add(index)
    with ExitStack() as stack:
        yield {
            number: stack.enter_context(closing(_open(each, limits, folder, wanted[number])))
            for number, each in inputs.items()
        }


def _open(
    document: Input,
    limits: Limits,
    folder: Path | None = None,
    wanted: Collection[int] = (),
    *,
    first_page_only: bool = False,
) -> Reader:
    """To draw pages, say which are `wanted`, and give a folder for scratch files."""
    match formats.essence(document.format):
        case formats.PDF:
            return Pdf(document, limits, folder, wanted)
        case formats.TEXT:
            from printrender.engine.readers.text.document import Text

            return Text(document, limits, first_page_only=first_page_only)
        case format if format in formats.PICTURES:
            from printrender.engine.readers.pictures import Picture

            return Picture(document.path, format, limits)
        case _:
            from printrender.engine.readers.raster import RasterFile

            return RasterFile(document.path, limits)

"""Making the file of a printer job that has been planned."""

from collections.abc import Callable
from typing import Any

from ippcodec.validity import clean_text
from printrender import children
from printrender.errors import DocumentError
from printrender.model import Limits, Part, Recipe

_MAX_WARNINGS = 20


def make(
    part: Part,
    *,
    limits: Limits,
    check: Callable[[], None] = children.carry_on,
    on_side: Callable[[int, int], None] = lambda sides, size: None,
    on_start: Callable[[int], None] = lambda size: None,
) -> list[str]:
    """Write `part.path` from its recipe, and give the warnings that drawing brought up.

    Raster is only ever appended to. After each side, `on_side` is told how many sides and octets are in the
    file, and these can be sent. Before that, `on_start` may be told of octets of the first side.
    If one of them or `check` raises, the child is ended and the exception passes.
    The file of a failure is left to the caller.
    """
    recipe, done = part.recipe, 0
    if recipe is None:
        return []

    def reported(report: Any) -> None:
        nonlocal done
        match report:
            case [int(sides), int(size)] if done < sides <= len(recipe.sides) and size > 0:
                done = sides
                on_side(sides, size)
            case [0, int(size)] if not done and size > 0:
                on_start(size)

    arguments = recipe.inputs, recipe.sides, recipe.raster, part.path
    try:
        reply = children.run("convert", *arguments, limits=limits, check=check, on_report=reported)
    except DocumentError as error:
        if recipe.raster and done < len(recipe.sides) and (pages := _named(recipe, done)):
            error.args = (f"{pages} could not be printed. {error}",)
        raise
    return warnings_in(reply)


def warnings_in(reply: object) -> list[str]:
    """Of a child, which may say anything."""
    return [clean_text(str(text), 1000) for text in reply[:_MAX_WARNINGS]] if isinstance(reply, list) else []


def _named(recipe: Recipe, position: int) -> str:
    """The pages on a side, as their documents number them. A cover and a blank side have no name."""
    pages = [page for page in recipe.sides[position].pages if page[0]]
    if not pages:
        return ""
    first, last = (
        f"{index + 1} of document {number}" if max(recipe.inputs) > 1 else str(index + 1)
        for number, index in (min(pages), max(pages))
    )
    return f"Page {first}" if first == last else f"One of the pages from {first} to {last}"

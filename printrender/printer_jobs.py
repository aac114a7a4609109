"""From a job's documents and options to what its printer is sent."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path

from ippcaps import Device
from ippcodec import Attributes
from printrender import children
from printrender.job_layout import JobLayout
from printrender.making import make
from printrender.model import Cover, Limits, Prepared, Source
from printrender.parts import Parts


def plan_job(
    sources: Sequence[Source],
    ticket: Attributes,
    printer: Attributes,
    folder: Path,
    *,
    limits: Limits,
    cover: Cover,
    as_raster: bool = False,
    in_order: bool = False,
    check: Callable[[], None] = children.carry_on,
    turn: Callable[[], AbstractContextManager[object]] = nullcontext,
) -> Prepared:
    """The printer jobs to send, in order. One with a recipe has no file in `folder` until it is made.

    Several may share a file. The same arguments give the same jobs, but for their files' names.
    `in_order` is for what an earlier plan gave, which suits the printer's tray already.
    `check` is called while waiting for a child. If it raises, the child is ended and the exception passes.
    `turn()` is entered around each conversion, so that the caller can bound how many run at once.
    """
    ticket = ticket.copy()
    if "output-mode" in ticket and "print-color-mode" not in ticket:  # A Part's attributes, on a retry.
        ticket.put("print-color-mode", ticket.first("output-mode"))
    parts = Parts(Device(printer), Path(folder).absolute(), limits, check, turn)
    job = JobLayout(ticket, parts, as_raster, in_order)
    with _removed_on_failure(parts.files):
        pile = job.pile(sources, cover)  # First, as it settles which of the defaults apply.
        to_send = job.order.to_send(pile, parts.of)
    return Prepared(to_send, job.pages, job.warnings)


def prepare(
    sources: Sequence[Source],
    ticket: Attributes,
    printer: Attributes,
    folder: Path,
    *,
    limits: Limits,
    cover: Cover,
    as_raster: bool = False,
    in_order: bool = False,
    check: Callable[[], None] = children.carry_on,
    turn: Callable[[], AbstractContextManager[object]] = nullcontext,
) -> Prepared:
    """As `plan_job`, with every file made."""
    planned = plan_job(
        sources,
        ticket,
        printer,
        folder,
        limits=limits,
        cover=cover,
        as_raster=as_raster,
        in_order=in_order,
        check=check,
        turn=turn,
    )
    warnings, unmade = list(planned.warnings), {part.path: part for part in planned.parts if part.recipe}
    covers = [p.recipe.inputs[0].path for p in planned.parts if p.recipe and 0 in p.recipe.inputs]
    with _removed_on_failure([*covers, *(part.path for part in planned.parts if part.converted)]):
        for part in unmade.values():
            with turn():
                warnings += make(part, limits=limits, check=check)
    made = [replace(part, recipe=None) for part in planned.parts]
    return Prepared(made, planned.pages, list(dict.fromkeys(warnings)))


@contextmanager
def _removed_on_failure(files: list[Path]) -> Iterator[None]:
    try:
        yield
    except BaseException:
        for path in files:
            path.unlink(missing_ok=True)
        raise

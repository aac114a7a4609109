"""The paper for each page of a document whose pages differ in size."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from ippcaps import Device
from ippcaps.repair import one
from printrender import plan
from printrender.errors import damaged
from printrender.layout.page_setup import PageSetup, page_setup
from printrender.layout.sheets import Document
from printrender.plan import Ask

_MAX_CHANGES = 250  # With all copies. Each is a printer job.


def choose(document: Document, device: Device, ask: Ask) -> None:
    """Gives the document the setup of most of its selected pages, with `by_page` if they differ."""
    survey, ticket = document.survey, document.setup.ticket
    if not survey or survey.uniform or document.setup.paper.size_asked or not document.selected:
        return
    sizes = _checked(ask("page_sizes", document.input, survey.pages), survey.pages)
    distinct: dict[tuple[plan.Layout, bool], PageSetup] = {}
    by_size = {}
    for size in dict.fromkeys(sizes[index] for index in document.selected):
        setup = page_setup(ticket, device, size)
        by_size[size] = distinct.setdefault((setup.layout, setup.paper.own), setup)
    by_page = {index: by_size[sizes[index]] for index in document.selected}
    layouts = [setup.layout for setup in by_page.values()]
    # The longest piece of a roll holds every page.
    commonest = Counter(layouts).most_common(1)[0][0]
    usual = max(layouts, key=lambda layout: layout.size) if commonest.roll else commonest
    document.setup = next(setup for setup in by_page.values() if setup.layout == usual)
    changes = sum(1 for _ in groupby(layouts)) - 1
    if not changes:
        return
    if (changes + 1) * (one(ticket, "copies", int) or 1) > _MAX_CHANGES:
        why = "their size changes too often"
    elif document.setup.finishes_sets and not _keeps_sets_whole(device, list(distinct.values())):
        why = "the printer cannot change paper within a set that it finishes"
    else:
        warnings = [warning for setup in distinct.values() for warning in setup.warnings]
        document.setup = replace(document.setup, by_page=by_page, warnings=warnings)
        return
    warning = f"All pages were printed on one size of paper, since {why}."
    document.setup = replace(document.setup, warnings=[*document.setup.warnings, warning])


def _keeps_sets_whole(device: Device, setups: Sequence[PageSetup]) -> bool:
    needed = {"pages", *(setup.paper.request.name for setup in setups)}
    return needed <= device.overridable and len({s.duplex for s in setups}) == 1


def _checked(reply: object, pages: int) -> list[plan.Size]:
    """To a tenth of a point, so that there are few."""
    sizes = []
    for size in reply if isinstance(reply, list) else ():
        match size:
            case [float(width), float(height)] if 0 < width < 1e10 and 0 < height < 1e10:
                sizes.append((max(0.1, round(width, 1)), max(0.1, round(height, 1))))
    if len(sizes) != pages:
        raise damaged("document", "its pages cannot be measured")
    return sizes

"""Laying a job out while somebody waits for the answer."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from django.conf import settings
from django.utils import timezone

import ippcaps
import printrender
from ippcodec import Attributes
from jobs import catalog, slow_work
from jobs.catalog import QueueView
from jobs.errors import BadDocument, Busy, NotPossible, Unsupported
from jobs.intake import documents
from jobs.models import Document, Printer
from jobs.storage import spool
from printrender.job_layout import NoPages
from printrender.pile import Pile, laid_out

_PATIENCE = 20.0  # Seconds for a turn, and for a page.
_turns = slow_work.Turns(
    min(settings.RENDER_PROCESSES, os.cpu_count() or 1) + 1,
    _PATIENCE,
    "The server is busy laying out other documents. Try again shortly.",
)


@dataclass(frozen=True)
class Draft:
    """A job as it is or would be."""

    view: QueueView
    options: Attributes
    documents: Sequence[Document]
    cover: printrender.Cover = field(default_factory=lambda: printrender.Cover(0, "", "", "", timezone.now()))
    printer_id: int | None = None
    warnings: Sequence[str] = ()  # From the check of its options.

    @property
    def ticket(self) -> Attributes:
        return self.view.setup.ticket(self.options, origins=True)

    @property
    def printer(self) -> Printer:
        """Its own, else the member that is likeliest to get it."""
        if not (members := self.view.printers):
            raise NotPossible(f"{self.view.queue.name} has no printer.")
        ticket = self.ticket
        return min(
            members,
            key=lambda p: (
                p.id != self.printer_id,
                not p.ready,
                len(members) > 1 and bool(ippcaps.missing_media(ticket, catalog.device(p))),
            ),
        )


def limits() -> printrender.Limits:
    return replace(documents.render_limits(), timeout=min(_PATIENCE, settings.RENDER_TIMEOUT))


@contextmanager
def pile(draft: Draft) -> Iterator[tuple[Pile, Path]]:
    """With a folder for scratch files. The renderer's failures inside the block become refusals too."""
    device, sources = catalog.device(draft.printer), list(map(documents.source, draft.documents))
    try:
        (scratch := spool.path(spool.INCOMING)).mkdir(exist_ok=True)
        with (
            _turns.take(),
            tempfile.TemporaryDirectory(dir=scratch) as folder,
            laid_out(sources, draft.ticket, device, Path(folder), limits=limits(), cover=draft.cover) as made,
        ):
            yield made, Path(folder)
    except NoPages as error:
        chosen = Attributes(option for option in draft.options if option.name in error.options)
        problem = ippcaps.Problem(error.options[0], str(error), [{"lower": 1, "upper": error.last}])
        raise Unsupported(ippcaps.Verdict(unsupported=chosen, problems=[problem])) from None
    except printrender.DocumentError as error:
        raise BadDocument(error.reason, str(error)) from None
    except OSError as error:
        raise Busy(f"The server cannot lay the pages out ({error.strerror}). Try again later.") from None

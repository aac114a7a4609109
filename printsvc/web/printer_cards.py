"""A printer as pages show it: its state in a word, and its troubles in plain words."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from ippcaps.explain import explain
from jobs.models import Printer
from jobs.states import PrinterState


class Badge(NamedTuple):
    label: str
    tone: str


class Trouble(NamedTuple):
    text: str
    advice: str
    tone: str


_BADGES = {
    PrinterState.IDLE: Badge("Ready", "ok"),
    PrinterState.PROCESSING: Badge("Printing", "busy"),
    PrinterState.STOPPED: Badge("Stopped", "error"),
}


def state_badge(state: PrinterState, printer: Printer | None) -> Badge:
    if printer and not printer.reachable and not printer.offered_certificate:
        return Badge("Offline", "error")
    return _BADGES[state]


def troubles(reasons: Iterable[str], printer: Printer | None, *, stopped: bool) -> list[Trouble]:
    """For printer-state-reasons, the worst first. A printer's own message says the worst more exactly.

    That of a printer out of reach is the network's error, which is for the printer's own page.
    """
    message = printer.message if printer and printer.reachable else ""
    worst_first = sorted(dict.fromkeys(map(explain, reasons)), key=lambda words: words.severity != "error")
    found = [Trouble(*words) for words in worst_first if words.severity != "info"]
    if found:
        return [found[0]._replace(text=message or found[0].text), *found[1:]]
    return [Trouble(message or "The printer has stopped.", "", "error")] if stopped else []


@dataclass(frozen=True)
class PrinterCard:
    printer: Printer

    @property
    def badge(self) -> Badge:
        printer = self.printer
        return state_badge(PrinterState(printer.state) if printer.ready else PrinterState.STOPPED, printer)

    @property
    def troubles(self) -> list[Trouble]:
        return troubles(self.printer.reasons, self.printer, stopped=not self.printer.ready)

    @property
    def neediest_supply(self) -> dict[str, Any] | None:
        """A waste box needs attention when it is full, so the level alone does not tell."""
        known = [supply for supply in self.printer.supplies if supply["level"] is not None]
        return min(known, key=lambda supply: (not supply["low"], supply["level"]), default=None)

"""A printer as pages show it: its state in a word, and its troubles in plain words."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ippcaps import supplies
from ippcaps.explain import explain
from jobs import catalog
from jobs.models import Member, Printer
from jobs.states import PrinterState
from printsvc.web.supply_bars import Bar, bar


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
    if printer and printer.offered_device:
        return Badge("Wrong device", "error")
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
    jobs: int = 0  # In its queues.

    @property
    def names(self) -> list[str]:
        printer = self.printer
        return [printer.name, printer.location, printer.description, printer.make_and_model]

    @property
    def badge(self) -> Badge:
        printer = self.printer
        return state_badge(PrinterState(printer.state) if printer.ready else PrinterState.STOPPED, printer)

    @cached_property
    def troubles(self) -> list[Trouble]:
        """A low level is one, whether or not the printer says so."""
        printer = self.printer
        low = sorted((each for each in printer.supplies if each["low"]), key=lambda each: each["level"])
        if not low or not printer.reachable:
            return troubles(printer.reasons, printer, stopped=not printer.ready)
        # The levels say more than the printer's own warning of them.
        others = [r for r in printer.reasons if not supplies.subject_of(r) or explain(r).severity == "error"]
        speaker = printer if others == printer.reasons or not printer.ready else None
        more = f" {len(low) - 1} more {'is' if len(low) == 2 else 'are'} low." if low[1:] else ""
        worst = Trouble(supplies.complaint(low[0]) + more, "", "warning")
        return [*troubles(others, speaker, stopped=not printer.ready), worst]

    @cached_property
    def measured(self) -> list[Bar]:
        return [bar(supply) for supply in self.printer.supplies if supply["level"] is not None]

    @property
    def levels(self) -> str:
        return ", ".join(f"{each.name} {each.reading}" for each in self.measured)

    @property
    def neediest_supply(self) -> Bar | None:
        known = [supply for supply in self.printer.supplies if supply["level"] is not None]
        return bar(min(known, key=lambda supply: (not supply["low"], supply["level"]))) if known else None


def printer_cards(printers: Iterable[Printer]) -> list[PrinterCard]:
    loads, jobs = catalog.workloads(), Counter[int]()
    for printer_id, queue_id in Member.objects.filter(queue_id__in=loads).values_list("printer", "queue"):
        jobs[printer_id] += loads[queue_id].jobs
    return [PrinterCard(printer, jobs[printer.id]) for printer in printers]

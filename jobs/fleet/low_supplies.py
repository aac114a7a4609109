"""One event for each supply that runs low, and no other until it has been refilled."""

from ippcaps import supplies
from ippcaps.explain import explain
from jobs.fleet import printers
from jobs.models import Printer

_REFILL = 10  # Points of percentage. Estimates waver by less.
_REMEMBERED = 64


def announce(printer: Printer) -> None:
    """With its row locked. A level that is unknown for a while, as in sleep, is no refill."""
    told: dict[str, int | None] = dict(printer.low_supplies)
    news = []
    for index, supply in enumerate(printer.supplies):
        namesakes = sum(other["name"] == supply["name"] for other in printer.supplies[:index])
        key, level = f"{supply['name']}/{namesakes}", supply["level"]
        if supply["low"]:
            if key not in told:
                news.append(supplies.complaint(supply))
                told[key] = level
        elif key in told and (supply.get("amount") or (level or 0) >= min((told[key] or 0) + _REFILL, 100)):
            del told[key]

    # Where no level says so, the printer's own word counts.
    said = {subject: reason for reason in printer.reasons if (subject := supplies.subject_of(reason))}
    told = {key: level for key, level in told.items() if level is not None or key in said}
    if not any(supply["low"] for supply in printer.supplies):
        news += (explain(reason).text for key, reason in said.items() if key not in told)
    told = dict(list((told | dict.fromkeys(said)).items())[-_REMEMBERED:])

    for message in news:
        printers.record("printer.supply_low", printer, message=message)
    if told != printer.low_supplies:
        printer.low_supplies = told
        Printer.objects.filter(id=printer.id).update(low_supplies=told)

"""Lists of hundreds of printers or queues: trouble first, and narrowed by a search."""

from collections.abc import Sequence
from typing import Any, TypeVar

from django.http import HttpRequest

from printsvc.web.printer_cards import PrinterCard
from printsvc.web.queue_cards import QueueCard

Card = TypeVar("Card", PrinterCard, QueueCard)

_URGENCY = {"error": 0, "warning": 1, "busy": 2}


def _urgency(card: PrinterCard | QueueCard) -> int:
    """Those that cannot print, then those that soon may not, then the busy."""
    tones = [card.badge.tone, *("warning" for _ in card.troubles)]
    return min(_URGENCY.get(tone, len(_URGENCY)) for tone in tones)


def needs_attention(card: PrinterCard | QueueCard) -> bool:
    return _urgency(card) < _URGENCY["busy"]


def trouble_first(cards: Sequence[Card]) -> list[Card]:
    return sorted(cards, key=lambda card: (_urgency(card), -card.jobs))


def matching(request: HttpRequest, cards: Sequence[Card]) -> list[Card]:
    words = request.GET.get("q", "")[:200].casefold().split()

    def matches(card: Card) -> bool:
        text = " ".join([*card.names, card.badge.label, *(each.text for each in card.troubles)]).casefold()
        return all(word in text for word in words)

    return list(filter(matches, cards))


def listing(request: HttpRequest, cards: Sequence[Card]) -> dict[str, Any]:
    found = matching(request, cards)
    troubled = list(filter(needs_attention, found))
    shown = troubled if request.GET.get("show") == "trouble" else found
    return {"cards": trouble_first(shown), "total": len(cards), "troubled": len(troubled)}

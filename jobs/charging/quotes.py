"""What a job would cost at one printer."""

from decimal import Decimal
from typing import Any, NamedTuple

from jobs.models.money import ZERO, text


class Quote(NamedTuple):
    sides: int = 0  # With something on them, in every copy.
    color_sides: int = 0
    sheets: int = 0
    counted: bool = True  # False where a document's length is unknown. Each copy of it is then one side.
    monochrome: Decimal = ZERO  # The printer's prices.
    color: Decimal = ZERO

    @property
    def price(self) -> Decimal:
        return self.color_sides * self.color + (self.sides - self.color_sides) * self.monochrome

    def for_sides(self, sides: int) -> "Quote":
        """Printers do not say which sides they counted, so colour and sheets keep their share."""
        of = max(1, self.sides)
        return self._replace(
            sides=sides, color_sides=self.color_sides * sides // of, sheets=-(-self.sheets * sides // of)
        )

    @property
    def summary(self) -> str:
        sides = f"{self.sides} {'side' if self.sides == 1 else 'sides'}"
        if self.color_sides in (0, self.sides):
            return sides + " in colour" * bool(self.color_sides)
        return f"{sides}, {self.color_sides} in colour"


Quotes = dict[int, Quote]  # By the printer's id.


def at(quotes: Quotes, printer_id: int | None) -> Quote:
    """The dearest, if the printer is not known yet or has joined the queue since."""
    return quotes.get(printer_id or 0) or max(quotes.values(), key=lambda q: q.price, default=Quote())


def read(stored: dict[str, Any]) -> Quotes:
    return {
        int(printer_id): Quote(**fields | {name: Decimal(fields[name]) for name in ("monochrome", "color")})
        for printer_id, fields in stored.items()
    }


def stored(quotes: Quotes) -> dict[str, Any]:
    return {
        str(printer_id): quote._asdict() | {"monochrome": text(quote.monochrome), "color": text(quote.color)}
        for printer_id, quote in quotes.items()
    }

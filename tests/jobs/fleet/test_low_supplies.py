import pytest

from ippcodec import Attributes, Tag
from jobs.fleet import printer_health
from jobs.models import Event, Printer


@pytest.fixture
def told(office):
    def told(*readings):
        """Each is the levels of two cartridges of one name, and then any reasons."""
        for first, second, *reasons in readings:
            reply = Attributes.of({"printer-state-reasons": reasons or "none"})
            reply.put("marker-names", "Black", "Black", tag=Tag.NAME)
            reply.put("marker-levels", first, second, tag=Tag.INTEGER)
            printer_health.answered(Printer.objects.get(), reply)
        return [event.message for event in Event.objects.filter(kind="printer.supply_low", subject=office)]

    return told


def test_a_low_level_is_one_event_however_it_wavers(told):
    levels = [
        (50, 50),
        (9, 50),
        (11, 50),
        (-2, 50),
        (8, 50, "toner-low-warning"),
        (-2, 50, "toner-low"),
        (0, 50),
    ]
    assert told(*levels) == ["Black is low (9%)."]


def test_each_supply_has_its_own_event_and_another_after_a_refill(told):
    assert told((9, 50), (9, 0), (100, 0), (5, 0)) == [
        "Black is low (9%).",
        "Black is empty.",
        "Black is low (5%).",
    ]


def test_the_printers_word_counts_where_it_gives_no_level(told):
    low, empty = (-3, -3, "toner-low-warning"), (-3, -3, "toner-empty-error")
    assert told(low, low, empty, (-3, -3), empty) == ["Toner is running low.", "Out of toner."]

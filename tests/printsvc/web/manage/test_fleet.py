"""Many printers: finding those in trouble, and replacing or removing one."""

import pytest
from playwright.sync_api import expect

from ippcodec import Tag
from printsvc.web.supply_bars import bar
from tests.support.browser import assert_accessible, chromium, sign_in, tab
from tests.support.documents import pdf
from tests.support.fake_printer import FakePrinter
from tests.support.service import Service

# The words of an element that are spread over two lines.
BROKEN_WORDS = """element => [...element.textContent.matchAll(/\\w+/g)].filter(word => {
  const range = new Range();
  range.setStart(element.firstChild, word.index);
  range.setEnd(element.firstChild, word.index + word[0].length);
  return range.getClientRects().length > 1;
}).map(String)"""


@pytest.mark.parametrize(
    ("name", "color", "expected"),
    [
        ("Black Toner Cartridge", "#ffffff", ("Black Toner Cartridge", "currentColor")),
        ("Black Toner_S/N_:CRUM-230512A4EFE", "#000000", ("Black Toner", "currentColor")),
        ("C", "#00ffff", ("Cyan", "#12a5d4")),
        ("TN-423", "#ffda00", ("TN-423", "#e9b912")),
        ("gloss", "#ffffff", ("Gloss", "#85868e")),
        ("Matte", "#101010", ("Matte", "currentColor")),
        ("Red", "#ff0000", ("Red", "hsl(0 65% 50%)")),
    ],
)
def test_a_bar_has_a_plain_name_and_a_colour_that_shows(name, color, expected):
    shown = bar({"name": name, "type": "toner", "color": color, "level": 50, "low": False})
    assert (shown.name, shown.ink) == expected


def test_an_admin_finds_trouble_accepts_a_replacement_and_removes_a_printer(tmp_path):
    with (
        FakePrinter() as usual,
        FakePrinter() as low,
        FakePrinter() as swapped,
        Service(tmp_path) as service,
        chromium() as browser,
        tab(browser, service.url) as page,
    ):
        low.attributes.put("marker-names", "Magenta Cartridge HP CF213A", "Black Cartridge", tag=Tag.NAME)
        low.attributes.put("marker-levels", 4, 80)
        service.add_printer("x-low", low.uri, location="Library")
        sign_in(page)
        page.goto("/manage/")
        assert page.get_by_text("Magenta Cartridge HP CF213A", exact=True).evaluate(BROKEN_WORDS) == []

        service.add_printer("y-swapped", swapped.uri)
        for number in range(11):
            service.add_printer(f"room-{number}", usual.uri)
        swapped.attributes.put("printer-uuid", "urn:uuid:e3248000-80ce-11db-8000-30055c0a1b21")
        first = service.submit("y-swapped", pdf())
        page.reload()
        expect(page.get_by_role("heading", name="2 of 13 printers need attention")).to_be_visible()
        assert_accessible(page)

        page.get_by_role("link", name="See all printers").click()
        names = page.locator("tbody a")
        expect(names).to_have_count(13)
        assert names.all_inner_texts()[:3] == ["y-swapped", "x-low", "room-0"]
        assert_accessible(page)
        page.get_by_label("Search the printers").fill("library MAGENTA")
        expect(names).to_have_text(["x-low"])
        page.get_by_label("Search the printers").fill("")
        page.get_by_label("Only those that need attention").check()
        expect(names).to_have_text(["y-swapped", "x-low"])

        names.first.click()
        expect(page.get_by_text("e3248000-80ce-11db-8000-30055c0a1b21")).to_be_visible()
        assert_accessible(page)
        assert swapped.jobs == {}
        page.get_by_role("button", name="Accept the replacement").click()
        assert (service.wait_for(first)["state"], len(swapped.printed)) == ("completed", 1)

        service.api.post("queues/room-0/pause/").raise_for_status()
        waiting = [service.submit("room-0", pdf()) for _ in range(2)]
        page.goto("/manage/printer/room-0/")
        expect(page.get_by_text("room-0 is the same device as room-1")).to_be_visible()
        page.get_by_role("link", name="Edit").click()
        expect(page.get_by_text("2 jobs are waiting for it.")).to_be_visible()
        assert_accessible(page)
        page.get_by_label("Its waiting jobs").select_option("x-low")
        page.get_by_role("button", name="Remove").click()
        page.get_by_role("dialog").get_by_role("button").last.click()
        expect(page.get_by_text("Moved 2 jobs to x-low.")).to_be_visible()
        assert [service.wait_for(job)["printer"] for job in waiting] == ["x-low"] * 2

        page.goto("/queues/")
        page.get_by_label("Search the queues").fill("library")
        expect(page.locator(".queue-card h2")).to_have_text(["x-low"])

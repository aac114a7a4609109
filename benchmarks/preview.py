"""How soon the Print page shows a change of option, in Chromium, for a PDF of 50 pages."""

import statistics
from pathlib import Path

from playwright.sync_api import expect

from benchmarks import inputs, report
from tests.support.browser import chromium, sign_in, tab
from tests.support.pile_printer import PilePrinter, described
from tests.support.service import Service

_PAGES = 50
_CHANGES = {
    "page-ranges": ("3-6", ""),
    "number-up": ("4", ""),
    "orientation-requested": ("4", ""),
    "print-color-mode": ("monochrome", ""),
    "sides": ("two-sided-long-edge", ""),
}
# From the change to the moment when the new sheet, already decoded, is put on the page.
_TIMED = """([name, value]) => new Promise((resolve) => {
    const field = document.getElementById(`id_${name}`), start = performance.now();
    new MutationObserver(() => resolve(performance.now() - start))
        .observe(document.getElementById("preview"), { childList: true });
    field.value = value;
    field.dispatchEvent(new Event("input", { bubbles: true }));
})"""


def run(folder: Path) -> None:
    report.heading(f"The preview of {_PAGES} pages after a change, ms", "median", "slowest")
    (path := folder / "report.pdf").write_bytes(inputs.report_pdf(_PAGES))
    with PilePrinter(described()) as printer, Service(folder / "service") as service:
        service.add_printer("office", printer.uri)
        with chromium() as browser, tab(browser, service.url) as page:
            sign_in(page)
            page.locator("[type=file]").set_input_files(path)
            expect(page.get_by_text(f"Sheet 1 of {_PAGES}")).to_be_visible()
            for name, values in _CHANGES.items():
                times = [page.evaluate(_TIMED, [name, value]) for value in values * report.ROUNDS]
                report.line(name, statistics.median(times), max(times))

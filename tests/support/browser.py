"""The system's Chromium, driven by Playwright.

    with chromium() as browser, tab(browser, service.url) as page:
        sign_in(page)
        assert_accessible(page)

Playwright runs an event loop in the test's thread, where Django refuses queries: drive a `Service`.
Under the pages' content security policy, wait with `expect`, not `wait_for_function`.
"""

from contextlib import contextmanager

from axe_playwright_python.base import AXE_SCRIPT
from playwright.sync_api import expect, sync_playwright

from tests.support import needs
from tests.support.service import ADMIN_PASSWORD

WIDE = {"width": 1280, "height": 860}
NARROW = {"width": 390, "height": 844}
_PATIENCE = 60_000
_OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
_UNWANTED = (
    # This list replaces Playwright's own, so it repeats what of that matters here.
    *("AvoidUnnecessaryBeforeUnloadCheckSync", "DestroyProfileOnBrowserClose", "PaintHolding"),
    *("AimEnabled", "HttpsUpgrades", "HttpsFirstBalancedModeAutoEnable", "LensOverlay", "MediaRouter"),
    *("NetworkTimeServiceQuerying", "OptimizationHints", "PreconnectToSearch"),
    # Each window would load its address bar as two pages, and each page would get a new frame.
    *("WebUIOmniboxPopup", "WebUIOmniboxAimPopup", "RenderDocument", "SpareRendererForSitePerProcess"),
)
# No page lives long enough to repay an optimising compiler.
_FRUGAL = [f"--disable-features={','.join(_UNWANTED)}", "--js-flags=--no-turbofan --no-maglev"]


@contextmanager
def chromium():
    program = needs.program("chromium")
    expect.set_options(timeout=_PATIENCE)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=_OFFLINE + _FRUGAL)
        yield browser
        browser.close()


@contextmanager
def tab(browser, url, *, viewport=WIDE, **options):
    """A page with cookies of its own. On leaving, a script error or a breach of the policy fails the test."""
    complaints = []

    def note(message):
        # A refusal's status is logged as an error too; a missing static file is a real one.
        refusal = "Failed to load resource" in message.text and "/static/" not in message.location["url"]
        if (
            message.type == "error"
            and not refusal
            and not message.text.startswith(("Response Status", "htmx:"))
        ):
            complaints.append(message.text)

    with browser.new_context(base_url=url, viewport=viewport, reduced_motion="reduce", **options) as context:
        context.set_default_timeout(_PATIENCE)
        page = context.new_page()
        page.on("console", note)
        page.on("pageerror", lambda error: complaints.append(str(error)))
        yield page
    assert complaints == [], complaints


def sign_in(page, username="admin", password=ADMIN_PASSWORD):
    if "/sign-in/" not in page.url:
        page.goto("/sign-in/")
    page.get_by_label("User name").fill(username)
    page.get_by_label("Password").fill(password)
    page.get_by_role("button", name="Sign in").click()
    page.wait_for_url(lambda url: "/sign-in/" not in url)


def assert_accessible(page):
    """axe finds nothing, light or dark, and the page does not scroll sideways on a phone."""
    page.evaluate(AXE_SCRIPT)
    size, found = page.viewport_size, []
    for scheme, viewport in (("light", WIDE), ("dark", NARROW)):
        page.emulate_media(color_scheme=scheme)
        page.set_viewport_size(viewport)
        # Without `preload: false` axe fetches the stylesheets again.
        results = page.evaluate(
            "axe.run({resultTypes: ['violations'], preload: false}).then(r => r.violations)"
        )
        found += [
            (scheme, violation["id"], node["html"][:200], node["failureSummary"])
            for violation in results
            for node in violation["nodes"]
        ]
        if page.evaluate("document.documentElement.scrollWidth") > viewport["width"]:
            found.append((scheme, f"wider than {viewport['width']} px"))
    page.emulate_media(color_scheme="light")
    page.set_viewport_size(size)
    assert found == [], f"{page.url}: {found}"

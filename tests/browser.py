"""Opening a report in headless Chromium.

with opened(program("chromium"), path) as page:
    assert "Volume" in page.inner_text("body")
"""

from contextlib import contextmanager

from playwright.sync_api import sync_playwright

MARKUP = '</script><b id="injected">&amp;</b><a href="x">"\''
"""A name that must come out of any page as it went in."""

_FLAGS = [
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    # WebGL without a graphics card, for 3-D plots.
    "--disable-gpu",
    "--enable-unsafe-swiftshader",
]


@contextmanager
def opened(chromium, path):
    """The Playwright page, with its plots drawn. A script error or a request for anything else fails."""
    address, faults = path.resolve().as_uri(), []

    def note_request(request):
        if request.url != address and not request.url.startswith(("data:", "blob:")):
            faults.append(f"asked for {request.url}")

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=_FLAGS)
        try:
            page = browser.new_page(viewport={"width": 1280, "height": 900}, offline=True)
            page.set_default_timeout(120_000)
            page.on("request", note_request)
            page.on("pageerror", lambda error: faults.append(str(error)))
            page.on("console", lambda message: message.type == "error" and faults.append(message.text))
            page.goto(address)
            assert not faults
            page.wait_for_selector("body[data-state=drawn]")
            yield page
            assert not faults
            assert not page.query_selector("#injected")
        finally:
            browser.close()

"""One server and one Chromium for all these tests, and a page that must stay clean."""

import os
from contextlib import ExitStack

import pytest
from playwright.sync_api import Error, sync_playwright

from tests.browser.driver import Dashboard, launch, serving


def pytest_collection_modifyitems(items):
    for item in items:
        if "chromium" in item.fixturenames:
            item.add_marker(pytest.mark.browser)


@pytest.fixture(scope="package")
def chromium():
    with sync_playwright() as playwright:
        try:
            browser = launch(playwright)
        except Error as error:
            message = (
                "No browser for the browser tests. Install Chromium, set PFBOX_CHROMIUM to its "
                f"path, or run `playwright install chromium`. ({error.message.splitlines()[0]})"
            )
            if os.environ.get("CI"):
                pytest.fail(message, pytrace=False)
            pytest.skip(message)
        yield browser
        browser.close()


@pytest.fixture(scope="package")
def server(chromium):
    """The shared `pfbox serve`: its `url`, `process` and `log()`."""
    with serving() as running:
        yield running


@pytest.fixture
def page(chromium):
    """A blank page at 1366×768. The test fails on any console error or outside request."""
    with ExitStack() as stack:
        yield _clean_page(chromium, stack)


@pytest.fixture
def visit(chromium, server):
    """`visit(query="", url=None)` opens the dashboard as a new visitor, and lets it settle."""
    logged = len(server.log())
    with ExitStack() as stack:

        def arrive(query="", url=None, hurried=False):
            page = _clean_page(chromium, stack)
            return Dashboard(page, hurried).open((url or server.url) + query)

        yield arrive
    assert "Traceback" not in server.log()[logged:], server.log()[logged:]


@pytest.fixture
def dashboard(visit):
    """The dashboard on its opening example. `dashboard.page` is Playwright's page."""
    return visit()


def _clean_page(chromium, stack):
    # With no graphics card, a turning spinner takes a share of a core from the server.
    context = chromium.new_context(viewport={"width": 1366, "height": 768}, reduced_motion="reduce")
    page = context.new_page()
    page.set_default_timeout(60_000)
    faults = []

    def check_request(request):
        if not request.url.startswith(("http://127.0.0.1:", "data:", "blob:", "file:")):
            faults.append(f"outside request: {request.url}")

    def check():
        seen = list(faults)
        context.close()
        assert not seen

    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    context.on("request", check_request)
    stack.callback(check)
    return page

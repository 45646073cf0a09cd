"""Run by `make test`: fetch a browser if there is none, and say so if that fails."""

import subprocess
import sys

from playwright.sync_api import Error, sync_playwright

from tests.browser.driver import launch


def browser_starts():
    with sync_playwright() as playwright:
        try:
            launch(playwright).close()
        except Error:
            return False
    return True


if __name__ == "__main__" and not browser_starts():
    print("No Chromium found; asking Playwright to fetch one.", flush=True)
    subprocess.run([sys.executable, "-m", "playwright", "install", "chromium"], check=False)
    if not browser_starts():
        print(
            "NO BROWSER: the browser tests will not run. Install Chromium, or set PFBOX_CHROMIUM "
            "to its path."
        )

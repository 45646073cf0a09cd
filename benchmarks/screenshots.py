"""Retakes the pictures of the dashboard in assets/.

python -m benchmarks.screenshots
"""

from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.browser.driver import Dashboard, launch, serving

ASSETS = Path(__file__).parent.parent / "assets"


def main() -> None:
    with serving() as server, sync_playwright() as playwright:
        browser = launch(playwright)
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        dashboard = Dashboard(page).open(server.url)

        def take(name: str) -> None:
            page.mouse.move(60, 20)  # onto the logo, which has no tooltip
            page.screenshot(path=ASSETS / f"{name}.png")
            print(f"assets/{name}.png")

        dashboard.type("epsilon", 0.035).page.locator(".epsilon input").first.blur()
        take("dashboard")
        dashboard.click("Paving")
        page.get_by_role("button", name="Paving").blur()
        page.locator(".plot.lines").screenshot(path=ASSETS / "dashboard-paving.png")
        print("assets/dashboard-paving.png")
        dashboard.choose("example", "gearbox").view("Tolerance")
        take("dashboard-tolerance")
        dashboard.view("Extremes").choose("example", "interior-narrow")
        take("dashboard-extremes")
        dashboard.choose("example", "grooteman-14").view("Compare")
        take("dashboard-compare")
        browser.close()


if __name__ == "__main__":
    main()

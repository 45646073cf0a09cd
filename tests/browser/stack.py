"""A five-part stack, typed into the Study tab as a drawing gives it."""

from playwright.sync_api import expect


def build_stack(dashboard):
    """From New to a complete study with a cost. It has no target, and the Study tab stays open."""
    page = dashboard.page

    def field(label):
        return page.get_by_label(label, exact=True)

    def enter(label, text):
        field(label).click()
        page.keyboard.press("Control+a")
        page.keyboard.type(f"{text}\n")

    dashboard.click("New")
    enter("g", "0.1 <= gap <= 0.5")
    enter("Name of r1", "clearance")
    field("Kind of gap").select_option(label="Formula")
    enter("gap", "housing - a - b - c - spacer")
    enter("housing nominal", "50.25 +0.15/-0.05 mm")
    enter("a nominal", "20 +- t_a mm")
    enter("b nominal", "15 +- t_b mm")
    enter("c nominal", "10 +- 0.05 mm")
    enter("spacer nominal", "s +- 0.03 mm")
    for name in ("housing", "a"):
        field(f"More about {name}").click()
        enter(f"{name} drift", "0.2")
    for name, value in {"t_a": 0.08, "t_b": 0.05, "s": 5}.items():
        enter(name, value)
    enter("minimise", "1/t_a + 0.5/t_b")
    for name in ("t_a", "t_b"):
        enter(f"{name} may vary", "0.01 to 0.3")
    expect(field("Study file")).to_contain_text("t_b = [0.01, 0.3]", timeout=60_000)
    return dashboard.settle()

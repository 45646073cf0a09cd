import numpy as np
import pytest

from tests.exponential_damage import exact


def test_a_plan_is_dragged_typed_and_optimised(dashboard):
    page = dashboard.page

    def shown(times):
        assert dashboard.value("times") == ", ".join(f"{time:g}" for time in times)
        assert dashboard.headline()[1] == pytest.approx(exact(times)[0], rel=0.03, abs=0)

    dashboard.view("Inspections").click("Open the simple example")
    shown([20, 35])

    page.mouse.move(*dashboard.pixel("damage", 20, 5))
    page.mouse.down()
    page.wait_for_timeout(500)  # as a hand hesitates
    page.mouse.move(*dashboard.pixel("damage", 40, 5), steps=5)
    dashboard.settle()
    held = dashboard.shapes("damage", "marks")
    first, moved = held["inspection"][0].tolist()
    assert (first, moved) == (35, pytest.approx(40, abs=0.3))
    assert set(held["found and repaired"][0]) == {35, moved}
    curve = dashboard.shapes("history", "curve")["pF(t)"][1]
    assert curve[-1] == pytest.approx(exact([35, moved])[0], rel=0.06, abs=0)
    assert page.locator('.answer[data-status="preview"]').locator("visible=true").count() == 1
    page.mouse.up()
    dashboard.settle()
    shown([35, moved])

    page.mouse.dblclick(*dashboard.pixel("history", moved, 1e-4))
    dashboard.settle()
    shown([35])
    dashboard.click("Add")
    shown([17.5, 35])
    dashboard.type("times", "10, 70")
    assert "70 is outside the mission" in page.get_by_role("alert").inner_text()
    dashboard.type("times", "30 10")
    shown([10, 30])

    dashboard.click("Optimise")
    times = np.array(dashboard.value("times").split(","), float)
    assert exact(times)[0] < 1.02 * exact([33.5, 39.7])[0]
    assert page.get_by_text("Optimised for the least upper pF").is_visible()

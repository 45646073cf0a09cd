"""The scripts that reach into Bokeh do their work where they can, and no harm where they cannot.

That a drag still starts after a hesitation is shown by `Dashboard.drag` wherever it is used.
"""

import pytest

from pfbox_dashboard.runtime import workarounds

RUN = """([code, make]) => {
    const view = eval(make), context = {index: {find_one: () => view}};
    new Function("cb_obj", "cb_context", code)({}, context);
    window.view = view;
}"""
BOX = "document.body.appendChild(Object.assign(document.createElement('p'), {innerText: 'x'}))"


def test_a_figure_that_is_not_the_size_of_its_box_is_laid_out_again(page):
    drawn = "canvas_view: {bbox: {width: 1, height: 1}}"
    view = f"({{el: {BOX}, {drawn}, invalidate_layout() {{ this.laid_out = true }}}})"
    page.evaluate(RUN, [workarounds.FOLLOW_SIZE, view])
    assert page.wait_for_function("view.laid_out").json_value()


def test_bokeh_does_not_ask_the_style_sheets_what_to_paint(dashboard):
    view = "Bokeh.index.find_one(Bokeh.documents[0].get_model_by_name('lines'))"
    asking = dashboard.page.evaluate(f"String({view}.visuals.background_fill._get_css_value)")
    assert asking == '() => ""'
    assert dashboard.page.evaluate(f"Object.hasOwn({view}, 'base_font_size')")


def test_sliders_that_move_to_other_ranges_change_nothing(dashboard):
    opening = dashboard.headline()
    for name in ("load", "area", "strength"):
        assert dashboard.click(name).headline() == opening
    assert dashboard.type("epsilon", 0.3).value("epsilon") == "0.3"


_EARLY_CHANGE = """async () => {
    const slider = new Bokeh.Models.Slider({start: 0, end: 9, value: 1});
    const view = await Bokeh.require("core/build_views").build_view(slider);
    slider.value = 2;
    view.render();
    const first = view.slider_el.noUiSlider.get(true);
    slider.value = 3;
    return [first, view.slider_el.noUiSlider.get(true)];
}"""


def test_a_control_may_change_before_it_is_drawn(dashboard):
    assert dashboard.page.evaluate(_EARLY_CHANGE) == pytest.approx([2, 3])


def test_the_scripts_do_nothing_where_bokehs_names_are_gone(page):
    for code in (workarounds.FOLLOW_SIZE, workarounds.NO_CSS_LOOKUP, workarounds.NO_LONG_PRESS):
        page.evaluate(RUN, [code, f"({{el: {BOX}}})"])
        page.wait_for_timeout(200)  # the page fails the test on any error
        assert set(page.evaluate("Object.keys(view)")) <= {"el", "follower"}

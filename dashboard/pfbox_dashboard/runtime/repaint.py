"""Work that Bokeh does at each repaint, and that a `LivePlot` has no use for.

As in workarounds.py these reach for private names, and do nothing where a name is gone.
"""

# Bokeh rewrites a style sheet for every axis and glyph that it paints, though the text is the same.
# The browser then works out the page's styles again before each axis can set its font.
_SAME_STYLES = """
let sheet = view.style;
while (sheet && !Object.hasOwn(sheet, "_update")) sheet = Object.getPrototypeOf(sheet);
if (sheet && !sheet.skips) {
  const update = sheet._update;
  sheet.skips = true;
  sheet._update = function (css) {
    if (css !== this.css) update.call(this, css);
  };
}
"""
# `NO_CSS_LOOKUP` comes too late for the first layout of a plot, so the next plots inherit its font.
_SAME_FONT = """
let plots = Object.getPrototypeOf(view);
while (plots && !Object.hasOwn(plots, "base_font_size")) plots = Object.getPrototypeOf(plots);
const value = view.base_font_size;
if (plots && value) Object.defineProperty(plots, "base_font_size", {value, configurable: true});
"""
# Each renderer prepares its data five times, for selections and other states that never arise here.
# It also leaves out what is beyond the axes, which takes longer than to paint that.
_ONE_GLYPH = """
for (const renderer of renderers) {
  renderer.glyph._mask_data = null;
  for (const state of ["decimated", "selection", "nonselection", "muted"]) {
    const glyph = renderer[`${state}_glyph`];
    if (!glyph || glyph === renderer.glyph) continue;
    for (const step of ["set_data", "set_visuals", "after_visuals", "map_data"]) glyph[step] = skip;
  }
}
"""
# The glyphs lie on Bokeh's upper canvas, so that new data leaves the axes and the grid as they are.
# Nothing is clipped there unless it asks. The last renderer is the frame, which moves the axes.
_ON_TOP = """
for (const renderer of renderers.slice(0, -1)) {
  if (!("needs_clip" in renderer && view.request_repaint)) continue;
  Object.defineProperty(renderer, "needs_clip", {value: true});
  renderer.model.setv({level: "overlay"}, {sync: false});
}
view.request_repaint?.(); // or what has been painted would stay on the lower canvas
"""
# Bokeh measures every axis again before it paints, though a film never moves them.
_SAME_AXES = """
const measure = view._invalidate_layout_if_needed;
const isFilm = () => document.body.dataset.film === "up";
view._invalidate_layout_if_needed = () => isFilm() || measure?.call(view);
"""

QUICKER = f"""{{
const view = cb_context.index.find_one(cb_obj), skip = () => {{}};
const renderers = cb_obj.renderers.map((each) => view?.views?.find_one(each)).filter(Boolean);
if (view && !view.quicker) {{
view.quicker = true;
{_SAME_STYLES}{_SAME_FONT}{_ONE_GLYPH}{_ON_TOP}{_SAME_AXES}
}}
}}"""

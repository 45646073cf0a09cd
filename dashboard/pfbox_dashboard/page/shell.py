"""The page: a header with the tabs, the controls at the side, and one view at a time."""

from typing import Any

import holoviews as hv
import panel as pn

from pfbox_dashboard import views
from pfbox_dashboard.components.controls import Controls
from pfbox_dashboard.components.markup import asset
from pfbox_dashboard.components.widgets import column, explain, html, row
from pfbox_dashboard.model.state import State
from pfbox_dashboard.runtime.workarounds import BEFORE_DRAWING


class _Page(pn.Template):
    def server_doc(self, doc: Any = None, *args: Any, **kwargs: Any) -> Any:
        document = doc or pn.state.curdoc
        with document.models.freeze():  # or each root has Bokeh walk all those before it
            return super().server_doc(document, *args, **kwargs)


class Shell:
    """`toolbar` (in the header) and `strip` (under it) are empty, for others to fill.

    Each part is a root of its own, so that a change in one does not lay out the others again.
    """

    def __init__(self, state: State) -> None:
        self.state = state
        self.toolbar = row(gap=6, sizing_mode=None)
        self.strip = column(gap=0)
        self._tabs = pn.widgets.RadioButtonGroup(css_classes=["tabs"], margin=0)
        self._activity = html()
        self._side = column(gap=0)
        self._holders = {name: column(sizing_mode="stretch_both") for name in views.modules()}
        self._shown: tuple = ()  # the view, and those on offer

        self.template = _Page(asset("page.html"))
        parts = {"tabs": self._tabs, "toolbar": self.toolbar, "strip": self.strip}
        parts |= {"activity": self._activity, "side": self._side}
        for name, part in (parts | self._holders).items():
            self.template.add_panel(name, part)
        self.template.add_variable("view_names", list(self._holders))
        self.template.add_variable("page_css", asset("colours.css") + asset("page.css"))
        self.template.add_variable("components_css", asset("components.css"))
        scripts = "page.js", "access.js", "scrolling.js"
        self.template.add_variable("page_js", "".join(map(asset, scripts)) + BEFORE_DRAWING)

    def start(self) -> None:
        """Show the state's view, and follow the state from now on."""
        self._side.objects = [Controls(self.state).panel]
        self._tabs.param.watch(self._chosen, "value")
        self.state.param.watch(self._show, ["view", "study"])
        self.state.jobs.param.watch(self._show_activity, "busy")
        self._show()
        self._show_activity()

    def pictures(self) -> dict[str, hv.Overlay]:
        """The current plots of the view on screen, by the names of their cards."""
        columns = self._holders[self.state.view].select(pn.Column)
        cards = [column.plot_card for column in columns if hasattr(column, "plot_card")]
        return {card.live.name: plot for card in cards if (plot := card.current) is not None}

    def _chosen(self, event: Any) -> None:
        if event.new:
            with self.state.jobs.together():
                self.state.view = event.new

    def _show(self, *_: Any) -> None:
        state, modules = self.state, views.modules()
        offered = views.offered(state.study)
        if state.view not in offered:
            state.view = offered[0]
        if self._shown == (shown := (state.view, offered)):
            return
        self._shown, module = shown, modules[state.view]
        self._tabs.param.update(
            options={modules[name].TITLE: name for name in offered}, value=state.view
        )
        explain(self._tabs, "\n".join(f"{modules[n].TITLE}: {modules[n].ABOUT}" for n in offered))
        _set_shown(self._side, getattr(module, "CONTROLS", False))
        for name, holder in self._holders.items():
            _set_shown(holder, name == state.view)
        if not (holder := self._holders[state.view]).objects:
            with state.jobs.together(building=True):
                holder.objects = [module.build(state)]

    def _show_activity(self, *_: Any) -> None:
        busy = self.state.jobs.busy
        self._activity.object = f'<div class="activity" data-busy="{str(busy).lower()}"></div>'


def _set_shown(root: pn.Column, shown: bool) -> None:
    """The class is for page.css, which cannot see Bokeh's `visible`."""
    others = [name for name in root.css_classes if name != "shown"]
    root.param.update(visible=shown, css_classes=others + ["shown"] * shown)

"""The yardstick for the dashboard's speed: a Bokeh server page of four plots that computes nothing.

with serving(command=("benchmarks.plain_page",)) as server: ...
"""

import socket

import numpy as np
from bokeh.document import Document
from bokeh.layouts import column, grid
from bokeh.models import ColumnDataSource, Slider
from bokeh.plotting import figure
from bokeh.server.server import Server

X = np.linspace(0, 6, 200)


def page(document: Document) -> None:
    slider = Slider(start=0, end=0.1, value=0.02, step=0.001, title="ε", css_classes=["epsilon"])
    sources = [ColumnDataSource({"x": X, "y": np.sin(X)}, name=f"plot{i}.curve") for i in range(4)]
    plots = []
    for number, source in enumerate(sources):
        plot = figure(name=f"plot{number}", sizing_mode="stretch_both", y_range=(-1.1, 1.1))
        plot.line("x", "y", source=source)
        plots.append(plot)

    def redraw(_: str, old: float, new: float) -> None:
        for source in sources:
            source.data = {"x": X, "y": np.sin(X + 30 * new)}

    slider.on_change("value", redraw)
    plots_grid = grid(plots, ncols=2, sizing_mode="stretch_both")
    document.add_root(column(slider, plots_grid, sizing_mode="stretch_both"))


if __name__ == "__main__":
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    origins = [f"127.0.0.1:{port}"]
    server = Server({"/": page}, address="127.0.0.1", port=port, allow_websocket_origin=origins)
    server.start()
    print(f"http://127.0.0.1:{server.port}/", flush=True)
    server.io_loop.start()

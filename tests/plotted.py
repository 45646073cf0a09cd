"""What a plot shows, for tests to look at."""

from pfbox_dashboard.plots import reading


def labels(plot):
    return {element.label for element in plot}


def points(plot, label):
    """The x and y of the first layer with that label."""
    return reading.points_of(next(element for element in plot if element.label == label))


def caption(plot):
    return reading.options_of(plot)["caption"]

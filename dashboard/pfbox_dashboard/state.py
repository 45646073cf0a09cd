"""`State` for pages, notebooks and scripts: the model, told how to find the page that it is on."""

from pfbox_dashboard.model.jobs import Runner
from pfbox_dashboard.model.state import State
from pfbox_dashboard.runtime.session import current_host

__all__ = ["State"]

Runner.find_host = current_host

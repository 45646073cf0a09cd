"""`State` under the path that release 0.1 documented."""

from pfbox_dashboard.model.state import State

__all__ = ["State"]

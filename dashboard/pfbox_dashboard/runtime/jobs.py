"""The jobs live in `model.jobs`."""

from pfbox_dashboard.model.jobs import Job, Work

__all__ = ["Job", "Work"]

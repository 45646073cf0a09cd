"""Plots: functions from results to pictures, which are HoloViews objects on demand."""

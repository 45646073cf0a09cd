"""Models: functions of the physical inputs, and the one place that calls them."""

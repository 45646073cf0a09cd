"""What stands around the views: the shell, the toolbar, and the keeping of a visitor's work."""

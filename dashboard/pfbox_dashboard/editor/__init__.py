"""Editing a study: the draft, its faults and its history. None of it needs a browser."""

"""The classical methods, to compare with."""

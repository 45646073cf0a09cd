"""Guided lessons. Each is a TOML file, here or in the folder that PFBOX_LESSONS names."""

"""Studies: the validated description of a problem, read from and written to TOML."""

"""A package, so that Chromium and its event loop stop when its last test ends."""

"""Models that ship with pfbox. Each module has `build(inputs, constants) -> Model`."""

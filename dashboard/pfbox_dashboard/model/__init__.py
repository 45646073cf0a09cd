"""What a visitor has on screen, as param classes. None of it needs Panel or Bokeh."""

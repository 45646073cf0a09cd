"""The server, its jobs and uploads, and every workaround for Panel or Bokeh."""

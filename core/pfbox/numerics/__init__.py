"""General numerical tools, one of each kind."""

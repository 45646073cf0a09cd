"""What leaves the dashboard: links, tables, pictures, Python and the report."""

"""The functions that take a study, shared by Python users, the command line and the dashboard."""

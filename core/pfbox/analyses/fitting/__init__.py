"""The statistics behind `analyses/fit.py`."""

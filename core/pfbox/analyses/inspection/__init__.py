"""Inspection scheduling by forced Monte Carlo: simulate damage once, then weigh any plan."""

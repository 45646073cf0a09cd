"""Sampling outside a safe sphere: RBIS and ARBIS."""

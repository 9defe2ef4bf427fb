"""Grids of runs that survive a crash."""

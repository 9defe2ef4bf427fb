"""Regularizers h on the simplex, and their choice maps Q."""

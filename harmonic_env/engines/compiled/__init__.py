"""The compiled engine: the built-in FTRL learners and the arena's metrics, in Numba.

The kernels are written once, as scalar code, and compiled for two kinds of number: a float, for
one game, and a SIMD vector of floats, for a block of games (see `lanes`). Both do the same
operations in the same order, so a game's result does not depend on its company.
They agree with the env engine to rounding.
"""

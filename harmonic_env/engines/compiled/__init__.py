"""The compiled engine: the built-in FTRL learners and the arena's metrics, in Numba.

The kernels are written once, as scalar code, and compiled for two kinds of number: a float, for
one game, and a SIMD vector of floats, for a block of games (see `lanes`). Both do the same
operations in the same order, so a game's result does not depend on its company.

The plain kernels, for exact feedback, take the quickest way to each number. The extended ones are
for chance, under which constant rates make play chaotic, so that a last digit soon changes a run.
So where a function's `numpy` argument is not None, it rounds as the learners and the environment
do in NumPy, operation for operation. Numba compiles nothing that a None rules out.
"""

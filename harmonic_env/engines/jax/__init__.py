"""A user's rule in JAX: as an ordinary agent, and in an engine that compiles whole rounds.

`agent` and `eligibility` import no JAX. `rule` traces the user's functions, `rounds` plays and
measures them, and `engine` drives that. Everything runs in float64, under a local switch, and
every array has the rows on its last axis, where XLA sums over a few actions fastest.
"""

"""A user's rule in JAX: as an ordinary agent, and in an engine that compiles whole rounds.

`agent` and `eligibility` import no JAX. `rule` traces the user's functions, `rounds` plays them,
and `engine` hands what was played to the env engine's own ledger. Everything runs in float64, under
a local switch, and JAX's arrays have the rows last, where XLA sums over a few actions fastest.
"""

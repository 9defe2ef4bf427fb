"""Whether a network is harmonic, and for which measure. `search` is the way in."""

"""Games that are pairwise on a graph: their rules, their harmonic structure, their arrays."""

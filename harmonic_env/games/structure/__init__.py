"""What makes a game harmonic: its measure, its decomposition, and what is equivalent to it."""

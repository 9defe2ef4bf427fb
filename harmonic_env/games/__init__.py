"""The rules: games, their harmonic structure, and their files."""

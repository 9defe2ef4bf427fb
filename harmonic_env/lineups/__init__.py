"""From what a user writes to the agents in a game's seats."""

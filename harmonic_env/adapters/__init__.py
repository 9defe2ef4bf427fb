"""Our games and metrics under other people's training loops."""

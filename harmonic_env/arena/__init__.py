"""`run` and its kin: check the line-up, pick an engine, drive it, and log."""

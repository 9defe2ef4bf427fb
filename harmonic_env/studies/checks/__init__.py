"""Checks that play a user's agent on trial. They run only when they are asked for by name."""

"""A fixed benchmark for any agent."""

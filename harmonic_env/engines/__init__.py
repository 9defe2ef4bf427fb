"""How rounds are played and measured: through an environment, or compiled."""

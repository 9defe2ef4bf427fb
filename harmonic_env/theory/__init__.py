"""What the paper proves: safe rates, regret bounds, energy, and the flow."""

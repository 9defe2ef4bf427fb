"""Many runs: evaluation and sweeps, and the workers that play them."""

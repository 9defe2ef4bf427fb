"""Many runs: line-ups from short specs, evaluation and sweeps."""

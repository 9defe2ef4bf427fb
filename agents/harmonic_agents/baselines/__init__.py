"""Classical learners to compare with."""

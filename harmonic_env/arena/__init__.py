"""Playing agents against each other, and keeping the results."""

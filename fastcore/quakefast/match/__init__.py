"""Templates, and the matched filter."""

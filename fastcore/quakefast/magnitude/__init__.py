"""Local magnitudes, from simulated Wood-Anderson amplitudes."""

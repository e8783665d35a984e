"""The times of P and S waves."""

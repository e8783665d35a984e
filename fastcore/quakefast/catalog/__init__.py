"""The catalogue's tables, the review of them, and their comparison with a catalogue that the user has."""

"""Onset functions, and their migration: the way in for earthquakes that never repeat."""

"""Instants, calendar periods and stretches of time."""

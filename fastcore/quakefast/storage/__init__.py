"""How files are stored: written whole or not at all, as work files or as result tables."""

"""The search's pairs in, groups of alike events out: the way in for earthquakes that repeat below the noise."""

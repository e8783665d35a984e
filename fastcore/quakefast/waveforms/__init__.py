"""The whole network's waveforms: stored on one grid for correlation, and read at the recorded rate for picking."""

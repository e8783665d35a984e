"""The record of a run: checksums of its waveforms, `results/provenance.json`, and the comparison of two records."""

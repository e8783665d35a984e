"""Travel times, hypocentres and relocation."""

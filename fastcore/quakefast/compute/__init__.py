"""How work is carried out: vector paths, threads, processes and seeded samples."""

"""Between the rules and Snakemake: what rules are written with, the session, and the audit of finished files."""

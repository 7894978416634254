"""Private. Starting Snakemake, and what the Snakefile calls."""

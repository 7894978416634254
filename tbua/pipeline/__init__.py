"""Private. The jobs of the Snakemake workflow, and its launcher."""

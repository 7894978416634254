# Snakemake reads this by itself, on a laptop and on a cluster alike.

# After a kill, the same command carries on. Snakemake's lock would outlive the run; tbua's own does not.
nolock: true
rerun-incomplete: true
# The names of stored files already say what they were made from, and the shards of a finished model are not needed.
rerun-triggers: [mtime, params]
# The default scheduler starts a solver each time a job ends.
scheduler: greedy

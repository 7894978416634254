# snakemake --profile workflow/profiles/slurm, or tbua run --profile slurm. See docs/running.md.
executor: slurm
jobs: 100          # queued or running at once
local-cores: 1     # on the login node, only the tables are joined
latency-wait: 60   # seconds for a file to show on a shared file system
retries: 1         # a job that is cancelled or killed runs again, with twice the memory and time
# Where squeue forgets finished jobs within minutes (MinJobAge), tbua asks sacct instead, or looks more often
# if the cluster keeps no accounts.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 10

# Name your partition and account on the command line, or in a copy of this file:
# default-resources:
#   slurm_partition: short
#   slurm_account: my_project

"""One job of the workflow: its arguments are OUTDIR JOB THREADS, and `jobs/process.py` starts it."""

import gc
import sys

from tbua.pipeline.jobs.forking import run_on_server

if __name__ == "__main__":
    status = run_on_server(sys.argv[1:])
    if status is None:
        from tbua.pipeline.jobs.running import run_job

        status = run_job(*sys.argv[1:])
    gc.freeze()
    sys.exit(status)

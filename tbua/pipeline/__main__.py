"""One job of the workflow: `python -m tbua.pipeline OUTDIR JOB THREADS`."""

import gc
import sys

from tbua.pipeline.jobs.forking import run_on_server
from tbua.pipeline.jobs.process import prepare_process

if __name__ == "__main__":
    prepare_process()
    status = run_on_server(sys.argv[1:])
    if status is None:
        from tbua.pipeline.jobs.running import run_job

        status = run_job(*sys.argv[1:])
    gc.freeze()
    sys.exit(status)

"""Set up a process for jobs, then run a module in it: `python process.py MODULE ARGUMENTS...`.

This is a script because `python -m` would import `tbua` first, and Ctrl-C during that import prints a traceback.
"""

import os
import signal
import sys

_LIBRARY_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")

if __name__ == "__main__":
    # A job can be killed at any moment, so Ctrl-C needs no cleaning up, and no traceback.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    # A job's threads are the engine's. Those of BLAS would compete with them, and could reorder a sum.
    os.environ.update(dict.fromkeys(_LIBRARY_THREADS, "1"))

    import runpy  # only now, when Ctrl-C is quiet

    from tbua.collection import collect_rarely

    collect_rarely()
    runpy.run_module(sys.argv.pop(1), run_name="__main__", alter_sys=True)

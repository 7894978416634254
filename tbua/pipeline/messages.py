"""What tbua itself says while the workflow runs, as opposed to Snakemake's log."""

import os
import sys
from contextlib import suppress

from tbua.errors import Location, Problem, TbuaError

# `tbua run` sets this, and keeps Snakemake's log, which is on standard error, to itself.
LAUNCHED = "TBUA_LAUNCHED"
FAILED = "Error: "
INTERRUPTED = "Interrupted. The same command carries on from the finished work."


def say(text: str) -> None:
    """Print a message for the user."""
    # Otherwise standard output is left to Snakemake, as in `snakemake --dag | dot`.
    stream = sys.stdout if os.environ.get(LAUNCHED) else sys.stderr
    # A terminal that is closed, or cannot show Greek letters, is no reason to lose a job.
    encoding = stream.encoding or "ascii"
    with suppress(OSError):
        print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def explain(error: TbuaError | OSError) -> str:
    """Return the message for bad input, or for a failure to read or write, in the same form."""
    if isinstance(error, TbuaError):
        return f"{FAILED}{error}"
    fix = "Check the path, its permissions and the free space, then give the same command again."
    place = Location(str(error.filename2 or error.filename)) if error.filename else None
    return f"{FAILED}{Problem(f'{error.strerror or error}.', fix, place)}"

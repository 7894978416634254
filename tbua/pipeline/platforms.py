"""The systems that tbua runs on."""

import sys

from tbua.errors import Problem, TbuaError


def refuse_native_windows() -> None:
    """Raise TbuaError on Windows, since the kernel cache, the locks and the jobs all need POSIX calls."""
    if sys.platform == "win32":
        fix = "Use WSL: run `wsl --install` in PowerShell, then install tbua in the Linux shell that it gives you."
        raise TbuaError(Problem("tbua runs on Linux and macOS, and not on Windows itself.", fix))

"""python-libsbml, which is an extra, and SBML's units of time."""

from typing import Any

from tbua.problems import refusal

# SBML measures time in multiples of the second.
SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86_400, "week": 604_800, "year": 31_557_600}


def load_libsbml() -> Any:
    try:
        import libsbml
    except ImportError:
        fix = 'Install it with `pip install "tbua[sbml]"`, or `pip install python-libsbml`.'
        raise refusal("SBML needs the package python-libsbml, which is not installed.", fix) from None
    return libsbml

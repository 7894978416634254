"""Uncertainty and sensitivity analysis for compartmental disease models.

The names in `__all__` are the public interface. Every submodule is private.
"""

from typing import TYPE_CHECKING

from tbua.errors import TbuaError
from tbua.version import __version__

if TYPE_CHECKING:
    from tbua.api import (
        Model,
        Result,
        analyze,
        analyze_runs,
        compare,
        evaluate,
        from_function,
        load_model,
        prcc,
        simulate,
    )

__all__ = [
    "Model",
    "Result",
    "TbuaError",
    "__version__",
    "analyze",
    "analyze_runs",
    "compare",
    "evaluate",
    "from_function",
    "load_model",
    "prcc",
    "simulate",
]


def __getattr__(name: str) -> object:
    # The calls need pandas and SymPy, which `tbua --help` and most jobs should not wait for.
    if name not in __all__:
        raise AttributeError(f"module 'tbua' has no attribute {name!r}")
    from tbua.pipeline.platforms import refuse_native_windows

    refuse_native_windows()
    from tbua import api

    globals()[name] = getattr(api, name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted(__all__)

"""Private. The calls that `tbua` exports."""

from tbua.api.analysis import analyze
from tbua.api.comparison import compare
from tbua.api.evaluation import evaluate
from tbua.api.function import from_function
from tbua.api.given_runs import analyze_runs, prcc
from tbua.api.model import Model, load_model
from tbua.api.result import Result
from tbua.api.simulation import simulate

__all__ = [
    "Model",
    "Result",
    "analyze",
    "analyze_runs",
    "compare",
    "evaluate",
    "from_function",
    "load_model",
    "prcc",
    "simulate",
]

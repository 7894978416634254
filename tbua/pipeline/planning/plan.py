"""What one run of the workflow will do. Jobs read it from the store, so that they all work to the same plan.

A job's name ends with a digest of everything that its output depends on. So an output that exists is current.
"""

import json
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from tbua.results.files import write_text


@dataclass(frozen=True)
class Segment:
    """Runs `start` to `stop` of one design in one scenario.

    A Sobol design is summed in whole blocks, in all scenarios together. Its segment has no scenario, and counts each
    run `copies` times; a block belongs to the segment in which it begins.
    """

    scenario: str
    design: str
    start: int
    stop: int
    copies: int = 1

    def __len__(self) -> int:
        return self.stop - self.start


@dataclass(frozen=True)
class ModelPlan:
    name: str
    analysis: str
    numbers: str  # names the part of the analysis that no title or label changes: its file, and its draws' ledger
    figures: str
    ensembles: list[str]  # the keys of its stored runs
    shards: dict[str, list[Segment]]  # empty where the analysis can simulate what is missing itself
    analysed: bool
    computed: bool  # whether its numbers are stored, so that the analysis need only describe them
    runs: int
    missing_runs: int
    missing_bytes: int
    largest_unstreamed: int  # the largest design that is held in memory whole
    compartments: int
    parameters: int
    outcomes: int
    scenarios: int
    fit: str  # the job that calibrates it, or ""
    fitted: bool  # whether that job's output is whole

    @property
    def jobs(self) -> list[str]:
        return [*filter(None, [self.fit]), *self.shards, self.analysis, self.figures]


@dataclass(frozen=True)
class ComparisonPlan:
    name: str
    job: str
    models: list[str]
    weights: Any  # `evidence`, `equal`, or numbers
    pooled: bool  # whether the job's output is whole


@dataclass(frozen=True)
class Plan:
    models: list[ModelPlan]
    tables: str
    summary: str
    report: str
    drawing: str  # a key of the code that draws
    table_names: list[str]
    provenance: dict[str, Any]
    comparisons: list[ComparisonPlan] = field(default_factory=list)

    @cached_property
    def jobs(self) -> dict[str, ModelPlan | None]:
        """Every job's name, with the model that it works on."""
        of_models = {job: model for model in self.models for job in model.jobs}
        of_study = [*(comparison.job for comparison in self.comparisons), self.tables, self.summary, self.report]
        return {**of_models, **dict.fromkeys(of_study)}

    @cached_property
    def names(self) -> set[str]:
        """Those of the models and the comparisons."""
        return {*(model.name for model in self.models), *(comparison.name for comparison in self.comparisons)}

    def comparison(self, job: str) -> ComparisonPlan | None:
        """Return the comparison that a job pools, if it is such a job."""
        return next((comparison for comparison in self.comparisons if comparison.job == job), None)

    def members(self, comparison: ComparisonPlan) -> list[ModelPlan]:
        return [model for model in self.models if model.name in comparison.models]

    @property
    def may_grow(self) -> bool:
        """Whether an analysis may take a Sobol design beyond the planned runs."""
        sampling = self.provenance["sampling"]
        return bool(sampling["tolerance"] or (sampling["formula_tolerance"] and not sampling["runs"]))

    def publishers(self) -> list[str]:
        """Return the jobs that write outside the store, without the analyses, whose draws count towards `analysed`."""
        return [self.tables, self.summary, self.report, *(model.figures for model in self.models)]


def save_plan(plan: Plan, path: Path) -> None:
    write_text(path, json.dumps(asdict(plan), indent=1))


def load_plan(path: Path) -> Plan:
    fields = json.loads(path.read_bytes())
    for model in fields["models"]:
        model["shards"] = {job: [Segment(**part) for part in parts] for job, parts in model["shards"].items()}
    fields["comparisons"] = [ComparisonPlan(**comparison) for comparison in fields["comparisons"]]
    return Plan(**{**fields, "models": [ModelPlan(**model) for model in fields["models"]]})

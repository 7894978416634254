"""The job that pools the stored results of a comparison's entries."""

from tbua.analyses.study.pooling import pool
from tbua.model.rivals import Rivals
from tbua.pipeline.planning.plan import ComparisonPlan, Plan
from tbua.pipeline.store.layout import ResultsLayout
from tbua.pipeline.store.unfitted import entries_with_results
from tbua.results.model_results import load_results, save_results


def pool_entries(comparison: ComparisonPlan, plan: Plan, layout: ResultsLayout) -> str:
    members = [model for model in entries_with_results(plan, layout) if model.name in comparison.models]
    results = {model.name: load_results(layout.results(model.analysis), layout.draws) for model in members}
    rivals = Rivals(comparison.name, tuple(comparison.models), comparison.weights)
    save_results(pool(rivals, results), {}, layout.results(comparison.job))
    return f"pooled {len(results)} entries"

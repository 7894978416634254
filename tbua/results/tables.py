"""The result tables and their columns. A new column goes last; none is renamed or removed."""

import csv
import io
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any, Literal

import numpy as np
import pandas as pd

from tbua.results.text import original_text, spreadsheet_safe

_INDEX = "estimate ci_low ci_high"
_WINDOW = "parameter from_quantile to_quantile low high"

COLUMNS: dict[str, tuple[str, ...]] = {
    name: ("model", *columns.split())
    for name, columns in {
        "indices": f"scenario outcome parameter method {_INDEX} p_value rank n note lever codes",
        "outcomes": "scenario outcome nominal mean sd q025 median q975 n failed share_at_start share_at_end note codes "
        "structure_share",
        "convergence": f"scenario outcome parameter method n {_INDEX}",
        "robustness": "outcome parameter p_leads lead_lost_at note range_factor codes p_leads_error",
        "robustness_scenarios": "outcome scenario measure q05 median q95 p_leads range_factor note codes",
        "robustness_priors": "outcome parameter factor median shift p_control best_scenario leader ess range_factor "
        "note codes",
        "narrowed": f"{_WINDOW} outcome q025 median q975 p_control n choice p_best rival",
        "narrowed_drivers": f"{_WINDOW} outcome driver {_INDEX} rank scale n",
        "indices_over_time": f"quantity time parameter method {_INDEX} n note codes",
        "bands": "scenario quantity time nominal q025 q25 median q75 q975 n note codes",
        "comparisons": "scenario outcome mean_change q025 median q975 p_lower p_best n note "
        "percent_q025 percent_median percent_q975 p_higher codes verdict harms structure_share",
        "control": "scenario p_control ci_low ci_high n note codes p_elimination elimination_low elimination_high",
        "thresholds": "lever probability value note direction ci_low ci_high n nominal p_nominal codes verdict harms",
        "control_curves": "lever value p_control scale n note codes p_elimination outcome q025 median q975",
        "lever_grids": "x_lever y_lever x y R0 p_control x_scale y_scale n note codes p_elimination",
        "strains": "scenario outcome strain p_below_one ci_low ci_high p_largest n note codes",
        "strain_thresholds": "outcome lever probability value note direction ci_low ci_high n nominal p_nominal codes "
        "verdict harms",
        "parameters": "parameter label unit value distribution low high lever source",
        "equilibria": "equilibrium compartment value stable formula note",
        "eigenvalues": "equilibrium real imaginary",
        "bifurcation": "parameter branch value R0 infected stable quantity shown point note",
        "properties": "property result note value",
        "closed_forms": "part formula latex mathml",
        "derivations": "property note formula latex mathml",
        "counterexamples": "property part name value",
        "series": "compartment order coefficient formula trusted_until",
        "sweeps": "figure case quantity time value",
        "audit": "claim printed recomputed verdict note where index_of formula",
        "outbreaks": "scenario compartment nominal mean q025 median q975 n note codes",
        "sample_paths": "quantity run time value deterministic",
        "run_checks": "scenario check value n note codes",
        "dependence": "parameter partner tied_by spearman strength n ess note codes",
        "constraints": "constraint removed removed_by_all parameter mean_before sd_before q025_before median_before "
        "q975_before mean sd q025 median q975 note codes",
        "posterior": "parameter mean sd q025 median q975 ess r_hat prior_q025 prior_q975 note prior_median best codes",
        "fit": "target time observed q025 median q975 predicted_q025 predicted_q975 note low high codes trials",
        "fit_targets": "target label unit error over n note codes offset forecast_offset rmse r_squared",
        "fit_curves": "target time q025 median q975",
        "fit_summary": "log_evidence log_evidence_se r_hat ess n populations particles runs failed note codes aic "
        "search_runs",
        "fit_densities": "parameter distribution scale low high density",
        "fit_outcomes": "outcome distribution q025 median q975 n note codes",
        "fit_rankings": f"outcome distribution parameter {_INDEX} rank note codes",
        "goals": "scenario goal probability ci_low ci_high n note condition label codes margin value bound",
        "goal_thresholds": "goal lever probability value note direction ci_low ci_high n nominal p_nominal codes "
        "verdict harms",
        "goal_curves": "goal lever value probability scale n note codes outcome q025 median q975",
        "goal_grids": "goal x_lever y_lever x y margin probability x_scale y_scale n note codes",
        "goal_drivers": "scenario goal parameter separation p_value rank median_met median_missed n note codes",
        "cost_effectiveness": "scenario cost health extra_cost health_gained icer verdict net_benefit p_best n note "
        "net_benefit_q025 net_benefit_q975 ci_low ci_high extra_cost_q025 extra_cost_q975 health_gained_q025 "
        "health_gained_q975 icer_against chosen willingness_to_pay cost_outcome health_outcome codes",
        "acceptability": "willingness_to_pay scenario p_best chosen evpi evpi_low evpi_high runner_up lead lead_low "
        "lead_high",
        "information": "parameter willingness_to_pay evppi ci_low ci_high note share_of_evpi sobol_first "
        "net_benefit_of n codes",
        "regions": "question scenario parameter low high coverage density note side share n codes",
        "sample_information": "study size evsi ci_low ci_high net_value note cost p_switch n codes",
        "horizons": "horizon scenario extra_cost health_gained net_benefit ci_low ci_high lead lead_low lead_high "
        "chosen n note codes",
        "optima": "problem limit levers objective ci_low ci_high extra_cost p_within scenario note gain gain_low "
        "gain_high n objective_of direction free_as cost_outcome goal extra_cost_low extra_cost_high codes",
        "optimal_levers": "problem limit levers lever time value near_low near_high low high nominal",
        "strategies": "problem limit levers scenario objective extra_cost averted acer icer icer_against verdict "
        "nominal_loss ci_low ci_high nominal_cost price cost_outcome health_outcome cost_terms note codes",
        "control_trajectories": "problem scenario compartment time value adjoint",
        "optimality": "problem scenario part name time formula residual note latex mathml codes",
        "model_weights": "comparison weight note ci_low ci_high basis log_evidence log_evidence_se choice loss codes",
    }.items()
}

ColumnKind = Literal["text", "flag", "count", "number"]

# A column holds numbers unless it is listed here.
_TEXT = (
    "question side study strain "
    "driver rival measure best_scenario leader runner_up "
    "model scenario outcome parameter method note quantity lever x_lever y_lever label unit distribution source "
    "equilibrium compartment formula branch property result figure case claim printed recomputed verdict where "
    "index_of direction scale x_scale y_scale codes check goal condition icer_against cost_outcome health_outcome "
    "net_benefit_of target error partner tied_by constraint harms problem levers objective_of free_as"
    " comparison basis choice "
    "cost_terms point part name latex mathml"
)
_KINDS: dict[str, ColumnKind] = {
    **dict.fromkeys(_TEXT.split(), "text"),
    **dict.fromkeys(["n", "rank", "failed", "order", "populations", "particles", "runs", "search_runs"], "count"),
    **dict.fromkeys(["stable", "chosen"], "flag"),
}
_LEVER_IS_A_FLAG = ("indices", "parameters")

# Before 3.1, pandas reads the last digit of a float wrongly unless it is told not to.
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
_EXACTLY: dict[str, Any] = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}


def kinds_of(table: str) -> dict[str, ColumnKind]:
    kinds = {column: _KINDS.get(column, "number") for column in COLUMNS[table]}
    return {**kinds, "lever": "flag"} if table in _LEVER_IS_A_FLAG else kinds


def conform(frame: pd.DataFrame, kinds: Mapping[str, ColumnKind]) -> pd.DataFrame:
    """Return the table with exactly these columns, typed the same whether it was computed or read.

    Missing text is "", and anything else that is missing is NaN.
    """
    if unknown := [column for column in frame.columns if column not in kinds]:
        raise ValueError(f"undeclared columns: {unknown}")
    nothing, given = np.full(len(frame), np.nan), dict(frame.items())
    columns = {name: np.asarray(given.get(name, nothing)) for name in kinds}
    return pd.DataFrame({name: _typed(columns[name], kind) for name, kind in kinds.items()})


def _typed(cells: np.ndarray, kind: ColumnKind) -> Any:
    if kind == "text":
        return pd.Series(np.where(pd.isna(cells), "", cells.astype(object)), dtype=str).array
    if cells.dtype == object:
        cells = np.where(pd.isna(cells), np.nan, cells)
        cells[cells == ""] = np.nan
    numbers = cells.astype(float)
    missing = np.isnan(numbers)
    if kind == "flag":
        flags = numbers.astype(bool)
        return np.where(missing, np.nan, flags.astype(object)) if missing.any() else flags
    return numbers.astype(np.int64) if kind == "count" and not missing.any() else numbers


def csv_text(frame: pd.DataFrame, kinds: Mapping[str, ColumnKind] | None = None) -> str:
    """Return the table as CSV in which every float reads back exactly and no text is a formula."""
    columns = [_cells(column, (kinds or _KINDS).get(str(name))) for name, column in frame.items()] if len(frame) else []
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([map(_guarded, frame.columns), *zip(*columns, strict=True)])
    return text.getvalue()


def _cells(column: pd.Series, kind: ColumnKind | None) -> list[Any]:
    """Return Python's own values, which it prints faster than NumPy at the same digits. A missing one is None."""
    is_number = pd.api.types.is_numeric_dtype(column)
    typed: Any = column.astype("Int64") if is_number and kind == "count" else column
    cells = typed.to_numpy(object, copy=True, na_value=None).tolist()
    if is_number:
        return cells
    guarded = {text: _guarded(text) for text in set(cells) - {None}}
    return list(map(guarded.get, cells))


def _guarded(value: object) -> str:
    # A bare carriage return would end the row in a spreadsheet, and start a cell that is not guarded.
    return spreadsheet_safe(str(value).replace("\r\n", "\n").replace("\r", "\n"))


def read_csv(source: Path | str | IO[bytes], kinds: Mapping[str, ColumnKind]) -> pd.DataFrame:
    """Read what `csv_text` wrote. A name such as `NA` or `007` stays text."""
    text = [name for name, kind in kinds.items() if kind == "text"]
    missing: Any = {name: [""] for name in kinds if name not in text}
    frame = pd.read_csv(source, dtype=dict.fromkeys(text, str), keep_default_na=False, na_values=missing, **_EXACTLY)
    for name in set(frame.columns).intersection(text):
        if any(cell.startswith("'") for cell in set(np.asarray(frame[name]))):
            frame[name] = frame[name].map(original_text)
    return conform(frame, kinds)

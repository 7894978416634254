"""The result tables and their columns. A new column goes last; none is renamed or removed."""

_INDEX = "estimate ci_low ci_high"

COLUMNS: dict[str, tuple[str, ...]] = {
    name: ("model", *columns.split())
    for name, columns in {
        "indices": f"scenario outcome parameter method {_INDEX} p_value rank n note lever",
        "outcomes": "scenario outcome nominal mean sd q025 median q975 n failed share_at_start share_at_end note",
        "convergence": f"scenario outcome parameter method n {_INDEX}",
        "indices_over_time": f"quantity time parameter method {_INDEX} n note",
        "bands": "scenario quantity time nominal q025 q25 median q75 q975 n",
        "comparisons": "scenario outcome mean_change q025 median q975 p_lower p_best n note "
        "percent_q025 percent_median percent_q975",
        "control": "scenario p_control ci_low ci_high n note",
        "thresholds": "lever probability value note",
        "control_curves": "lever value p_control",
        "lever_grids": "x_lever y_lever x y R0 p_control",
        "parameters": "parameter label unit value distribution low high lever source",
        "equilibria": "equilibrium compartment value stable formula note",
        "eigenvalues": "equilibrium real imaginary",
        "bifurcation": "parameter branch value R0 infected stable",
        "properties": "property result note",
        "series": "compartment order coefficient formula trusted_until",
        "sweeps": "figure case quantity time value",
        "audit": "claim printed recomputed verdict note where index_of",
    }.items()
}

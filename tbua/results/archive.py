"""The entries of a stored results file, for readers that only copy them and should not wait for pandas."""

DESCRIPTION = "description.json"
DRAWS = "draws.csv"
SCENARIO_DRAWS = "draws/"


def table_entry(name: str) -> str:
    return f"tables/{name}.csv"


def scenario_entry(scenario: str) -> str:
    return f"{SCENARIO_DRAWS}{scenario}.csv"

"""The entries of a stored results file, for readers that only copy them and should not wait for pandas."""

DESCRIPTION = "description.json"
DRAW_CHECKSUMS = "draws.json"


def table_entry(name: str) -> str:
    return f"tables/{name}.csv"

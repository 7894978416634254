"""Words for the options of a study: its scenarios, and the baseline."""

from tbua.report.view import BASELINE


def option_name(scenario: str) -> str:
    return "the baseline" if scenario == BASELINE else f"“{scenario}”"

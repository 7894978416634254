import pandas as pd
import pytest

from tbua.analyses.overview.description import describe


@pytest.mark.parametrize(
    ("keys", "settings", "assumed"),
    [
        ("", {}, True),
        (", source: Table 1", {}, False),
        (", source: Range from Table 1; midpoint assumed", {}, False),
        (", source: Table 1, assumed: true", {}, True),
        (", assumed: false", {}, False),
        (", source: Table 1", {"parameters": {"x": {"range": [0, 2]}}}, True),
        (", source: Table 1", {"parameters": {"x": {"value": 0.2}}}, False),
        ("", {"parameters": {"x": {"value": 0.2}}}, True),
        (", assumed: true", {"parameters": {"x": {"range": [0, 2], "source": "Survey"}}}, False),
        ("", {"draws": pd.DataFrame({"x": [0.3, 0.1, 0.2]})}, False),
    ],
)
def test_whether_a_range_is_assumed(model_of, ensemble_of, keys, settings, assumed):
    model = model_of(f"parameters: {{x: {{range: [0, 1]{keys}}}}}\noutcomes: {{y: {{value: x}}}}")
    assert describe(ensemble_of(model, **settings)).assumed == (("x",) if assumed else ())

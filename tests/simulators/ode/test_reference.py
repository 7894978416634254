"""The reference solver finishes the models that studies hold, within its work limit, and agrees with the kernels."""

from dataclasses import replace

import numpy as np
import pytest

from tbua.model.study import Timeline
from tbua.readers.study.file import load_study
from tbua.simulators.factory import time_simulator_for


def worst(model, timeline, scenario):
    return np.max(list(time_simulator_for(model, timeline, 1).disagreements({}, scenario).values()))


def test_windows_tables_events_and_ramps(ode, scenario):
    model = ode(
        {"S": (990, "10 - b*rate(t)*S*I/1000 - S/100"), "I": (10, "b*rate(t)*S*I/1000 - cure*I")},
        {
            "late": {"cumulative": "I", "from": 2025, "discount": "3%"},
            "early": {"cumulative": "I", "to": 2015},
            "top": {"peak": "I", "from": 2020, "to": 2030},
            "then": {"value": "I", "at": 2022},
        },
        {"b": 3, "cure": 1},
        tables={"rate(t)": {"values": {year: 1 + year % 3 / 10 for year in range(2010, 2036)}}},
        events={"round": {"at": 2012, "every": 2, "set": {"I": "0.7*I"}}},
    )
    ramped = scenario(model, cure={"to": "1.5*cure", "start": 2025, "ramp": 3})
    assert worst(replace(model, start=2010), Timeline(26, 20), ramped) < 1e-6


@pytest.mark.slow
def test_the_national_model(request):
    experiment = load_study(request.config.rootpath / "config/national.yaml").experiments["national"]
    assert worst(experiment.model, experiment.timeline, experiment.scenarios[-1]) < 1e-6

"""`for_each`, parameters from a cell, an entry's tables, and `extends`."""

import math

import numpy as np
import pytest

import tbua
from tbua.pipeline.planning.digests import digest
from tbua.pipeline.planning.keys import analysis_job, fit_job
from tbua.pipeline.planning.planner import read_study
from tbua.readers.model.file import load_model
from tbua.readers.standalone.files import shareable_names, standalone_study
from tbua.readers.study.file import load_study
from tbua.simulators.factory import simulator_for

pytestmark = pytest.mark.slow

MODEL = """\
sets: {age: [young, old]}
equations:
  dX[age]/dt: -(k*weight[age] + care(t))*X[age]
tables:
  weight[age]: [1, 2]
  care(t): {values: {0: 0, 10: 0}, label: Care}
initial: {"X[age]": size*(1 + care(10))}
parameters:
  k: {value: 0.1, range: 50%}
  size: {value: 1, label: People}
outcomes:
  left: {final: "X[old]"}
"""
STUDY = """\
models:
  place:
    for_each: {iso3: [AAA, BBB]}
    file: m.yaml
    title: Costs in US$ for $iso3
    duration: 10
    parameters:
      size: {file: data.csv, rows: {iso3: $iso3, year: 0}, value: people}
    tables:
      care(t): {file: data.csv, rows: {iso3: $iso3}, time: year, value: care}
      weight[old]: 3
    calibrate:
      targets:
        seen_$iso3:
          quantity: X[old]
          data: {file: data.csv, rows: {iso3: $iso3}, time: year, value: people}
          error: lognormal
          sd: 0.1
"""
DATA = """\
iso3,region,year,people,care,note
AAA,north,0,100,0.1,SECRET
AAA,north,10,20,0.1,SECRET
BBB,south,0,300,0,SECRET
BBB,south,5,90,0.2,SECRET
BBB,south,10,30,0.2,SECRET
CCC,south,0,7777,0.3,SECRET
"""


@pytest.fixture
def write(tmp_path):
    def written(study=STUDY, **others):
        files = {"m.yaml": MODEL, "data.csv": DATA, "study.yaml": study}
        for name, text in (files | {".".join(key.rsplit("_", 1)): x for key, x in others.items()}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        return tmp_path / "study.yaml"

    return written


def error_of(load, path):
    with pytest.raises(tbua.TbuaError) as caught:
        load(path)
    return str(caught.value)


def repeated(path, folder):
    """Return the study, the study that its standalone files give, and all their text."""
    study, inputs = read_study(path)
    standalone = standalone_study(study, shareable_names(path, inputs))
    for name, text in standalone.files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return study, load_study(folder / path.name), repr(standalone)


def test_each_value_gives_an_entry_with_its_own_numbers(write):
    first, second = load_study(write()).experiments.values()
    assert (first.name, second.name, second.model.title) == ("place_AAA", "place_BBB", "Costs in US$ for BBB")
    assert (first.model.nominal["size"], second.model.nominal["size"]) == (100, 300)
    assert second.model.parameters["size"].label == "People"
    assert (second.model.time_tables["care"].times, second.model.time_tables["care"].label) == ((0, 5, 10), "Care")
    assert second.model.constants == {"weight[young]": 1, "weight[old]": 3}
    assert [target.name for target in second.calibration.targets] == ["seen_BBB"]


def test_an_entrys_tables_reach_the_run_and_its_initial_values(write):
    model = tbua.load_model(write().with_name("m.yaml"))
    tables = {"care(t)": {0: 0, 10: 0.2}, "weight": [1, 3]}
    outcomes = tbua.analyze(model, duration=10, tables=tables, lhs=20, methods=["prcc"]).outcomes
    assert outcomes.set_index("outcome").nominal["left"] == pytest.approx(1.2 * math.exp(-3 - 1), rel=1e-5)


@pytest.mark.parametrize(
    ("values", "names"),
    [
        ("{iso3: data.csv}", ["AAA", "BBB", "CCC"]),
        ("{iso3: {file: data.csv, rows: {region: south}}}", ["BBB", "CCC"]),
        ("{iso3: {file: data.csv, column: region}}", ["north", "south"]),
        ("{iso3: [Viet Nam, 0.5], k: [1, 2]}", ["Viet_Nam_1", "Viet_Nam_2", "0.5_1", "0.5_2"]),
    ],
)
def test_values_come_from_a_column_or_from_several_lists(write, values, names):
    study = f"models: {{x: {{for_each: {values}, file: m.yaml, duration: 1, title: $iso3_$k}}}}"
    assert list(load_study(write(study)).experiments) == [f"x_{name}" for name in names]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("duration: 10", "duration: ten", "line 6: In `place_AAA` and 1 more: "),
        ("sd: 0.1", "sd: -1", "line 18: In `place_BBB`|line 18: In `place_AAA` and 1 more"),
        ("AAA, BBB", "AAA, BBX", r"In `place_BBX` \(.*study.yaml, line 2\): No row has"),
        ("AAA, BBB", "AAA, AAA", "line 2: Two entries are named `place_AAA`"),
        ("AAA, BBB", "AAA, aaa", "one name to some file systems"),
        ("{iso3: [AAA, BBB]}", "[AAA]", "line 3: `for_each` needs a name"),
        ("{iso3: [AAA, BBB]}", "{iso: [AAA]}", r"line 3: The entry never uses `\$iso`"),
        ("[AAA, BBB]", "[]", "line 3: `iso3` needs a list"),
        (", year: 0}", "}", "line 8: In `place_AAA`: 2 rows of `data.csv` give `size`"),
        ("care(t):", "care:", r"line 10: In `place_AAA` and 1 more: In the model, `care` is a table of `t`"),
        ("weight[old]", "wait", "line 11: In `place_AAA` and 1 more: Unknown table"),
    ],
)
def test_an_error_names_the_entry_and_the_line_as_written(write, old, new, message):
    with pytest.raises(tbua.TbuaError, match=message):
        load_study(write(STUDY.replace(old, new)))


def test_a_new_place_and_its_rows_change_no_other_entrys_jobs(write):
    def jobs(path):
        study, inputs = read_study(path)
        return {name: (fit_job(x), analysis_job(x, path, inputs)) for name, x in study.experiments.items()}

    before = jobs(write())
    after = jobs(write(STUDY.replace("[AAA,", "[DDD, AAA,"), data_csv=DATA + "DDD,east,0,5,0,\n"))
    assert after == before | {"place_DDD": after["place_DDD"]}
    changed = jobs(write(data_csv=DATA.replace("5,90", "5,91")))
    assert changed["place_AAA"] == before["place_AAA"]
    assert set(changed["place_BBB"]).isdisjoint(before["place_BBB"])


def test_the_standalone_files_repeat_the_entries_and_leak_nothing(write, tmp_path):
    outside = tmp_path / "SECRET"
    study = STUDY.replace("data.csv, rows: {iso3: $iso3}", f"{outside}/$iso3_data.csv, rows: {{iso3: $iso3}}")
    files = {
        "SECRET/AAA_data_csv": DATA,
        "SECRET/BBB_data_csv": DATA,
        "SECRET/base_yaml": MODEL.replace("[1, 2]", "weights.csv"),
        "SECRET/weights_csv": "age,weight\nyoung,4\nold,5\n",
        "own/data_csv": DATA,
        "own/m_yaml": f"extends: {outside}/base.yaml\nparameters: {{k: {{range: [0, 1]}}}}",
        "own/study_yaml": study,
    }
    write(**files)
    original, again, text = repeated(tmp_path / "own/study.yaml", tmp_path / "again")
    assert original.experiments["place_AAA"].model.constants["weight[young]"] == 4
    assert digest(dict(again.experiments)) == digest(dict(original.experiments))
    assert not [word for word in ("SECRET", "7777", "CCC", "north", str(tmp_path)) if word in text]


def test_250_entries_with_long_series_can_be_repeated(write, tmp_path):
    rows = [f"P{place},,{year / 10},{1000 + place + year},0,\n" for place in range(250) for year in range(40)]
    study = STUDY.replace("[AAA, BBB]", "data.csv").replace("      care(t)", "      # ")
    path = write(study, data_csv=DATA.splitlines(keepends=True)[0] + "".join(rows))
    original, again, _ = repeated(path, tmp_path / "again")
    assert len(original.experiments) == 250
    assert (tmp_path / "again/numbers/place_P249/target_1.csv").exists()
    assert digest(again.experiments["place_P249"]) == digest(original.experiments["place_P249"])


EXTENSION = """\
extends: ../m.yaml
equations:
  X[age]': -k[age]*X[age]
  dY/dt: sum(k*X)
tables: {care: null, "weight[old]": 9}
initial: {X: size, Y: 0}
parameters:
  k[age]: [0.1, 0.2]
outcomes: {left: null, moved: {final: Y}}
"""
WRITTEN_OUT = """\
sets: {age: [young, old]}
equations:
  X[age]': -k[age]*X[age]
  dY/dt: sum(k*X)
tables: {"weight[age]": [1, 9]}
initial: {X: size, Y: 0}
parameters:
  k[age]: [0.1, 0.2]
  size: {value: 1, label: People}
outcomes: {moved: {final: Y}}
"""


def test_an_extension_is_the_model_written_out(write, tmp_path):
    write(**{"sub/e_yaml": EXTENSION, "whole_yaml": WRITTEN_OUT})
    assert digest(load_model(tmp_path / "sub/e.yaml")) == digest(load_model(tmp_path / "whole.yaml"))


def test_an_extension_changes_one_row_of_a_range_table(write, tmp_path):
    base = MODEL[: MODEL.index("parameters:")] + "parameters: ranges.csv\n" + MODEL[MODEL.index("outcomes:") :]
    ranges = "name,value,low,high\nk,0.1,0.05,0.2\nsize,1,0.5,2\n"
    write(m_yaml=base, ranges_csv=ranges, **{"sub/e_yaml": "extends: ../m.yaml\nparameters: {size: 4}"})
    model = load_model(tmp_path / "sub/e.yaml")
    assert (model.nominal, list(model.varying)) == ({"k": 0.1, "size": 4}, ["k"])


@pytest.mark.parametrize(
    ("extension", "message"),
    [
        ("extends: m.yaml\nparameters: {size: null}", "m.yaml, line 7: "),
        ("extends: m.yaml\n\nwhere: {a: nothing}", "e.yaml, line 3: "),
        ("extends: m.yaml\nparameters: {sise: null}", "e.yaml, line 2: The model that is extended has no `sise`"),
        ("extends: e.yaml", "e.yaml, line 1: `e.yaml` extends itself"),
        ("extends: n.yaml", "e.yaml, line 1: The file"),
        ("extends: study.yaml", "e.yaml, line 1: `study.yaml` is no model file"),
    ],
)
def test_an_error_names_the_file_in_which_its_entry_is_written(write, extension, message):
    assert message in error_of(load_model, write(e_yaml=extension).with_name("e.yaml"))


def test_a_study_extends_another_by_the_keys_of_its_entries(write, tmp_path):
    base = STUDY.replace("place:", "$iso3:").replace("file: ", "file: ../")
    study = "extends: sub/base.yaml\nseed: 4\nmodels:\n  $iso3: {for_each: {iso3: [BBB]}, duration: 20, tables: null}"
    original, again, _ = repeated(write(study, **{"sub/base_yaml": base}), tmp_path / "again")
    (entry,) = original.experiments.values()
    assert (entry.name, entry.duration, entry.sampling.seed, entry.model.nominal["size"]) == ("BBB", 20, 4, 300)
    assert entry.model.constants["weight[old]"] == 2
    assert digest(again.experiments["BBB"]) == digest(entry)
    faulty = write(study, **{"sub/base_yaml": base.replace("sd: 0.1", "sd: -1")})
    assert "base.yaml, line 18: In `BBB`: " in error_of(load_study, faulty)


def test_min_sd_widens_narrow_intervals_and_mirrors_an_end_of_0(write):
    data = "{time: [1, 2, 3, 4], value: 10, low: [10, 0, 2, NA], high: [10, 40, 10.5, NA]}"
    target = f"{{quantity: 'X[old]', data: {data}, error: lognormal, min_sd: 0.1}}"
    study = f"models: {{x: {{file: m.yaml, duration: 10, calibrate: {{targets: {{y: {target}}}}}}}}}"
    (read,) = load_study(write(study)).experiments["x"].calibration.targets
    factor = math.exp(0.1959964)
    assert read.data.low == pytest.approx([10 / factor, 2.5, 2, 10 / factor])
    assert read.data.high == pytest.approx([10 * factor, 40, 10 * factor, 10 * factor])
    assert "above its own value" in error_of(load_study, write(study.replace("low: [10,", "low: [11,")))
    assert "`min_sd`" in error_of(load_study, write(study.replace(", min_sd: 0.1", "")))


def test_entries_of_one_structure_compile_once(write, tmp_path, monkeypatch):
    monkeypatch.setenv("TBUA_CACHE", str(tmp_path / "cache"))
    kernels = []
    for entry in load_study(write(m_yaml=MODEL.replace("-(k*", "-(0.731*k*"))).experiments.values():
        simulator_for(entry.model, entry.timeline).run({"k": np.linspace(0.05, 0.15, 5000)})
        kernels.append(set((tmp_path / "cache").iterdir()))
    assert kernels[0]
    assert kernels[1] == kernels[0]

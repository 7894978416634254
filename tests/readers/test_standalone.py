"""A study's standalone files mean what the study means, and hold nothing else of its tables."""

import dataclasses
import re

import openpyxl
import pytest

from tbua.pipeline.planning.digests import digest
from tbua.pipeline.planning.planner import read_study
from tbua.readers.standalone.files import shareable_names, standalone_study

MODEL = """\
# By age
sets: {age: [child, adult, old], sex: [f, m]}
equations:
  dS[age]/dt: -beta*k[age]*C[age,child]*S[age]*I[age]/1000 + share[age,f] + w
  dI[age]/dt: beta*k[age]*S[age]*I[age]/1000 - (r[age](t) + g(t) + gamma)*I[age]
tables:
  C[age,age]: ../SECRET folder/contacts.csv
  share[age,f]: {file: shares.csv, value: share, scale: 0.1}
  share[age,m]: 0.5
  share[old,f]: 0.25
  w: {file: rates.csv, rows: {district: A, age: old, year: 10}, value: rate}
  r[age](t): {file: rates.csv, rows: {district: A}, time: year, value: rate, scale: 0.7, label: "Rate: 'no'"}
  r[child](t): {values: {0: gamma, 10: 2*gamma}}
  g(t): {file: rates.csv, rows: {district: A, age: old}, time: year, value: rate, between: step}
initial: {"S[age]": 990, "I[age]": 10}
parameters: ranges.csv
outcomes: {peak_I: {peak: "sum(I[*])"}}
"""
STUDY = """\
outdir: {outside}/out
models:
  fitted:
    file: m.yaml
    duration: 10
    parameters: overrides.csv
    calibrate:
      until: 3
      targets:
        ill:
          quantity: I[age]
          data: {{file: "{outside}/register.xlsx#Cases", time: year, value: cases, to: 5, scale: 2}}
          error: poisson
        listed: {{quantity: "I[old]", data: {{time: [1], value: [20]}}, error: poisson}}
  given:
    file: m.yaml
    duration: 10
    draws: draws.csv
  dated:
    file: daily.yaml
    start: 2020-01-01
    duration: 100
    parameters: {{file: summary.csv, thousands: ","}}
    calibrate:
      targets:
        k: {{data: {{file: months.csv, to: 2020-03, zero: [-]}}, over: period, until: 2020-02, error: poisson}}
  matched:
    file: m.yaml
    duration: 10
    draws: {{ignore: [other], file: draws.csv}}
  line:
    file: ..\\SECRET folder\\m.yaml
"""
FILES = {
    "m.yaml": MODEL,
    "ranges.csv": "parameter,value,range,source,SECRET\nbeta,2,12.5%,null,SECRET\ngamma,1,0.5-1.5,,\nk[age],1,,,\n",
    "daily.yaml": "time_unit: day\nequations: {dC/dt: k*x(t)}\ninitial: {C: 0}\nparameters: {k: 1}\n"
    "tables:\n  x(t): {file: months.csv, zero: [-], missing: [soon]}\noutcomes: {y: {final: C}}\n",
    "months.csv": "time,value\n2020-01,31\n2020-02,-\n2020-03,40\n2020-04,soon\n",
    "summary.csv": "variable,mean,sd,rhat\nk,2.5,0.1,1\nSECRET,424242,1,1\n",
    "overrides.csv": "parameter,min,max\nbeta,1,3\n",
    "shares.csv": "age,share\nchild,0.3\nadult,0.7\nold,0.9\nSECRET,424242\n",
    "rates.csv": "district,age,year,rate\nSECRET,old,0,424242\n"
    + "".join(f"A,{age},{t},{t + len(age) / 7}\n" for age in ("child", "adult", "old") for t in (0, 10)),
    "draws.csv": "beta,gamma,SECRET,log_weight\n"
    + "".join(f"{2 + i * 7 % 11 / 64},1,{i % 3},{i % 4}\n" for i in range(40)),
    "../SECRET folder/contacts.csv": "1,2,3\n4,5,6\n7,8,9\n",
    "../SECRET folder/m.yaml": "parameters: salib.txt\noutcomes: {y: {value: a + b + c}}\n",
    "../SECRET folder/salib.txt": "a 0 1 both\nb 0 2 both\nc 0 3 third\n",
}


@pytest.fixture
def study_file(tmp_path):
    folder, outside = tmp_path / "project", tmp_path / "SECRET folder"
    folder.mkdir()
    outside.mkdir()
    for name, text in (FILES | {"study.yaml": STUDY.format(outside=outside)}).items():
        (folder / name).write_text(text)
    book = openpyxl.Workbook()
    book.active.title = "Cases"
    rows = [(4, "adult", 70, "SECRET"), (2, "child", 30, ""), (2, "adult", 40, ""), (9, "old", 424242, "")]
    for row in [("year", "age", "cases", "SECRET"), *rows]:
        book.active.append(row)
    book.create_sheet("SECRET").append(["SECRET"])
    book.save(outside / "register.xlsx")
    return folder / "study.yaml"


def standalone(study_file):
    study, inputs = read_study(study_file)
    return study, standalone_study(study, shareable_names(study.file, inputs))


def meaning(experiment):
    """The warnings about a table file, and the groups that a SALib file gives its model, go with that file."""
    model = dataclasses.replace(experiment.model, warnings=(), groups={})
    return digest(dataclasses.replace(experiment, model=model, original_model=None, warnings=()))


@pytest.mark.slow
@pytest.mark.parametrize("is_large", [False, True])
def test_the_standalone_files_give_the_same_study(study_file, tmp_path, is_large):
    if is_large:
        study_file.with_name("long.csv").write_text("t,x\n" + "".join(f"{t / 7},{t % 9}\n" for t in range(10_001)))
        study_file.with_name("m.yaml").write_text(MODEL.replace("tables:\n", "tables:\n  long(t): long.csv\n"))
    study, alone = standalone(study_file)
    assert ("numbers/r.csv" in alone.files) == is_large
    for name, text in alone.files.items():
        (tmp_path / "again" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "again" / name).write_text(text)
    again = read_study(tmp_path / "again/study.yaml")[0]
    assert again.experiments.keys() == study.experiments.keys()
    for name, experiment in study.experiments.items():
        assert meaning(again.experiments[name]) == meaning(experiment), name


def test_they_hold_no_unused_cell_and_no_folder_outside_the_study(study_file, tmp_path):
    alone = standalone(study_file)[1]
    assert not re.search(f"SECRET|424242|{tmp_path.name}", str(alone))
    assert alone.files.keys() == {"study.yaml", "m.yaml", "daily.yaml", "elsewhere/m.yaml", "draws/draws.csv"}
    assert alone.as_written["m.yaml"] == MODEL.replace("../SECRET folder", "elsewhere")


def test_files_of_one_name_in_other_folders_keep_apart(tmp_path):
    files = [tmp_path / name for name in ("a/m.yaml", "b/m.yaml", "study/elsewhere/m.yaml")]
    names = shareable_names(tmp_path / "study/study.yaml", files)
    assert [names[file] for file in files] == ["elsewhere/m.2.yaml", "elsewhere/m.3.yaml", "elsewhere/m.yaml"]

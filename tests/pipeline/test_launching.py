import sys
from pathlib import Path

import pytest

from tbua import TbuaError
from tbua.pipeline.platforms import refuse_native_windows
from tbua.pipeline.snakemake import launcher
from tbua.pipeline.snakemake.slurm import Polling, choose_polling


@pytest.mark.parametrize(
    ("given", "study", "options"),
    [
        ("", "config/config.yaml", ""),
        (". tables", "config/config.yaml", "tables"),
        ("tables -n", "config/config.yaml", "tables -n"),
        ("mine.yaml tables", "mine.yaml", "tables"),
        ("-n mine.yaml", "mine.yaml", "-n"),
        ("--configfile mine.yaml -k", "mine.yaml", "-k"),
        ("--slurm-partition-config p.yaml", "config/config.yaml", "--slurm-partition-config p.yaml"),
    ],
)
def test_run_tells_the_study_from_snakemakes_options(given, study, options, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("config").mkdir()
    Path("config/config.yaml").touch()
    Path("mine.yaml").touch()
    assert launcher.split_off_study(given.split()) == (Path(study), options.split())


@pytest.mark.parametrize(
    ("age", "accounts", "expected"),
    [
        (300, "slurmdbd", Polling("squeue", 10)),
        (60, "slurmdbd", Polling("sacct", 10)),
        (0, "slurmdbd", Polling("squeue", 10)),
        (300, "none", Polling("squeue", 10, 150)),
        (60, "none", Polling("squeue", 10, 30)),
        (6, "none", Polling("squeue", 2, 3)),
        (0, "none", Polling("squeue", 0)),
    ],
)
def test_slurm_is_asked_about_a_job_before_it_forgets_it(age, accounts, expected):
    configuration = f"AccountingStorageType   = accounting_storage/{accounts}\nMinJobAge               = {age} sec\n"
    assert choose_polling(configuration, Polling("squeue", 10)) == expected


def test_native_windows_is_pointed_to_wsl(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(TbuaError, match="WSL"):
        refuse_native_windows()

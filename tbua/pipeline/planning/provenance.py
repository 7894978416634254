"""What it takes to repeat a run."""

import hashlib
import platform
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from tbua.model.study import Study
from tbua.pipeline.planning.versions import FITTING, GRAPHICAL, NUMERICAL, TABULAR, code_digest, versions
from tbua.processor import processor
from tbua.readers.standalone.files import shareable_names, standalone_study
from tbua.version import __version__

FORMAT = 1


def provenance(study: Study, inputs: Mapping[Path, bytes]) -> dict[str, Any]:
    """Return the record of a run, without its files. It has no time and no folder, so a repeated run repeats it."""
    names = shareable_names(study.file, inputs)
    return {
        "format": FORMAT,
        "study": study.file.name,
        "seed": study.sampling.seed,
        "sampling": asdict(study.sampling),
        "inputs": {names[path]: hashlib.sha256(content).hexdigest() for path, content in inputs.items()},
        "python": platform.python_version(),
        "packages": {"tbua": __version__, **versions("snakemake", *NUMERICAL, *FITTING, *TABULAR, *GRAPHICAL)},
        "code": code_digest("tbua.analyses.experiment"),
        "machine": {"system": platform.system(), "architecture": platform.machine(), "cpu": processor()[0]},
    }


def embedded_files(study: Study, inputs: Mapping[Path, bytes]) -> dict[str, Any]:
    """Return the rest of the record: the files that repeat the run."""
    standalone = standalone_study(study, shareable_names(study.file, inputs))
    return {
        "contents": {name: {"text": x} for name, x in standalone.files.items()},
        "as_written": standalone.as_written,
    }

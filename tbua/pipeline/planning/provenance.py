"""What it takes to repeat a run."""

import base64
import hashlib
import os
import platform
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from tbua.model.study import Study
from tbua.pipeline.planning.versions import FITTING, GRAPHICAL, NUMERICAL, TABULAR, code_digest, versions
from tbua.processor import processor
from tbua.version import __version__

FORMAT = 1


def provenance(study: Study, inputs: Mapping[Path, bytes]) -> dict[str, Any]:
    """Holds no time and no absolute path, so that repeating a run repeats its provenance too."""
    names = {path: Path(os.path.relpath(path, study.file.parent)).as_posix() for path in inputs}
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
        "contents": {names[path]: _embedded(content) for path, content in inputs.items()},
    }


def _embedded(content: bytes) -> dict[str, str]:
    try:
        return {"text": content.decode()}
    except UnicodeDecodeError:
        return {"base64": base64.b64encode(content).decode()}

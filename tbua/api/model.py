"""A model as users hold it."""

import os
from pathlib import Path

import pandas as pd

from tbua.api.arguments import checked_path, warn, wrong_type
from tbua.model import model as spec
from tbua.model.study import Experiment
from tbua.readers.model import file as model_file
from tbua.results.tables import conform, kinds_of
from tbua.simulators.factory import simulator_for


class Model:
    """A validated model. Make one with `tbua.load_model` or `tbua.from_function`."""

    __module__ = "tbua"

    def __init__(self, validated: spec.Model) -> None:
        if not isinstance(validated, spec.Model):
            raise wrong_type("Model(...)", validated, "Call `tbua.load_model(path)`.")
        self._spec = validated

    @property
    def name(self) -> str:
        """The file's name without its extension: the `model` column of the tables."""
        return Path(self._spec.file).stem

    @property
    def compartments(self) -> tuple[str, ...]:
        return self._spec.compartments

    @property
    def outcomes(self) -> tuple[str, ...]:
        """The outcomes' names, with R0 first where the model has one."""
        return simulator_for(self._spec).outcomes

    @property
    def parameters(self) -> pd.DataFrame:
        """A row for each parameter, indexed by its name: nominal value, distribution, unit and source."""
        return self._parameter_table().drop(columns="model").set_index("parameter")

    def _experiment(self) -> Experiment:
        return Experiment(self.name, self._spec, duration=0.0)

    def _parameter_table(self) -> pd.DataFrame:
        from tbua.analyses.overview.description import parameter_table

        return conform(parameter_table(self._experiment()), kinds_of("parameters"))

    def __repr__(self) -> str:
        model = self._spec
        return (
            f"<tbua.Model {self.name}: {len(model.compartments)} compartments, "
            f"{len(model.parameters)} parameters of which {len(model.varying)} vary>"
        )

    def _repr_html_(self) -> str:
        from tbua.analyses.ensemble import Ensemble
        from tbua.analyses.overview.description import describe
        from tbua.report.formats.notebook import description_html

        return description_html(describe(Ensemble(self._experiment())), self._parameter_table())


def load_model(path: str | os.PathLike[str]) -> Model:
    """Read and validate a model file. Raises `TbuaError` with every problem that the file has."""
    model = model_file.load_model(checked_path("path", path))
    warn(model.warnings)
    return Model(model)


def validated(model: object) -> spec.Model:
    if not isinstance(model, Model):
        raise wrong_type("model", model, "Give what `tbua.load_model` or `tbua.from_function` returns.")
    return model._spec

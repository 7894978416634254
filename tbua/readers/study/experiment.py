"""One model's settings in a study, checked against that model."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import sympy as sp

from tbua import limits
from tbua.expressions.functions import TIME, exact, symbol
from tbua.expressions.names import canonical, check_file_name, spellings
from tbua.model.given_draws import sampling_for
from tbua.model.model import Model, PopulationSize
from tbua.model.scope import Scope
from tbua.model.study import EFFECTIVE_R, Experiment, Sampling, Sweep
from tbua.problems import Problems, quoted, refusal
from tbua.readers.model.parameter_section import read_section, with_overrides
from tbua.readers.study.bifurcation import read_continuations
from tbua.readers.study.calibration.error_parameters import with_error_parameters
from tbua.readers.study.calibration.targets import read_calibration
from tbua.readers.study.changes import ChangeReader
from tbua.readers.study.dependence import with_study_dependence
from tbua.readers.study.economics import read_economics
from tbua.readers.study.entries import Settings
from tbua.readers.study.final_r0 import with_final_r0
from tbua.readers.study.goals import read_goals
from tbua.readers.study.grids import read_grids
from tbua.readers.study.optimise import ProblemReader
from tbua.readers.study.scenarios import ScenarioReader
from tbua.readers.study.stochastic import as_stochastic
from tbua.readers.study.tables import with_study_tables
from tbua.readers.text_files import check_file
from tbua.readers.yaml.document import Document

_NEED_EQUATIONS = ("start", "run_in", "population", "stochastic", "over_time", "bifurcation", "series", "figures")


class ExperimentReader:
    """Reads one entry of a study. Errors go to `problems`; the experiment is whole only if there are none."""

    def __init__(self, model: Model, settings: Settings, document: Document, problems: Problems) -> None:
        self._settings = settings
        self._document = document
        self._problems = problems
        self._original = model
        if settings.start or settings.title:
            model = replace(model, start=settings.start, title=settings.title or model.title)
        with problems.gathered(document.locate("parameters")):
            overrides = read_section(document.child("parameters"), problems, model.arrays)
            model = with_overrides(with_error_parameters(model, settings.calibrate, overrides), overrides, problems)
        earlier = len(problems.warnings)
        with problems.gathered(document.locate("tables")):
            model = with_study_tables(model, document, problems)
        model = with_study_dependence(model, self._original, document, problems)
        self._dependence_warnings = problems.warnings[earlier:]
        self._model = model
        self._scope = Scope.of(model)
        if population := self._population():
            self._model = model = replace(model, population=population)
        self._known = spellings(model.parameters)
        self._changes = ChangeReader(model, self._scope, problems)

    def read(self, name: str, sampling: Sampling) -> Experiment:
        settings, document, earlier = self._settings, self._document, len(self._problems.warnings)
        for key in ("scenarios", "figures", "groups"):
            if len(getattr(settings, key)) > limits.STUDY_ENTRIES:
                cause = f"`{key}` is over the limit of {limits.STUDY_ENTRIES:,} entries."
                raise refusal(cause, "Use fewer.", document.locate(key))
        duration, claims = self._duration(), self._claims()
        reader = ScenarioReader(self._model, self._changes, duration, self._problems)
        scenarios = reader.read(document.child("scenarios"))
        has_late_levers = any(goal.start is not None or goal.ramp for goal in settings.goals.values())
        has_late_levers |= any(x.start is not None or x.ramp or x.controls for x in settings.optimise.values())
        self._model = with_final_r0(self._model, duration, scenarios, has_late_levers)
        calibration, data_files = read_calibration(
            settings.calibrate, document.child("calibrate"), self._model, duration, self._problems
        )
        has_options = bool(settings.scenarios or settings.optimise)
        economics = read_economics(
            settings.economics,
            self._model,
            duration,
            scenarios,
            has_options,
            document.child("economics"),
            self._problems,
        )
        goals = read_goals(settings.goals, self._model, duration, economics, document.child("goals"), self._problems)
        optimise = ProblemReader(self._model, duration, scenarios, goals, economics)
        experiment = Experiment(
            name=name,
            model=self._model,
            duration=duration,
            sampling=sampling_for(self._model, sampling),
            run_in=settings.run_in,
            scenarios=scenarios,
            groups=self._groups(),
            range_factor=settings.range_factor,
            over_time=self._quantities(settings.over_time, document.child("over_time")),
            grids=read_grids(
                settings.grids, self._model, bool(settings.goals), document.child("grids"), self._problems
            ),
            bifurcation=read_continuations(
                settings.bifurcation, self._model, document.child("bifurcation"), self._problems
            ),
            series_order=settings.series,
            sweeps=self._sweeps(duration),
            goals=goals,
            economics=economics,
            problems=optimise.read(settings.optimise, document.child("optimise"), self._problems),
            calibration=calibration,
            claims=claims,
            original_model=None if self._model is self._original else self._original,
            inputs=(*self._model.inputs, *([claims] if claims else []), *data_files),
            warnings=(*self._dependence_warnings, *self._problems.warnings[earlier:]),
        )
        return as_stochastic(experiment, document, self._problems) if settings.stochastic else experiment

    def _duration(self) -> float:
        if not self._model.compartments:
            for key in _NEED_EQUATIONS:
                if getattr(self._settings, key):
                    self._problems.add(
                        f"`{key}` needs a model with equations.", "Remove it.", self._document.locate(key)
                    )
            return 0.0
        duration = self._settings.duration
        # A `duration` that is there but unreadable has its own error already.
        if duration == 0 or self._document.child("duration").data is None:
            fix = "Give the time to simulate, in the model's unit, as in `duration: 50`."
            self._problems.add(
                "A model with equations needs a `duration` above 0.", fix, self._document.locate("duration")
            )
        return duration or 0.0

    def _population(self) -> PopulationSize | None:
        if entry := self._settings.population:
            with self._problems.gathered(self._document.locate("population")):
                size = self._scope.expanded(entry.size)
                self._scope.forbid(size, self._model.compartments, "The population's size", "Give a number.")
                at_start = size.xreplace({TIME: exact(self._model.start)})
                return PopulationSize(at_start, self._scope.as_written(entry.of) if entry.of else None)
        return None

    def _claims(self) -> Path | None:
        if self._settings.claims is None:
            return None
        path = self._document.child("claims").file_at(self._settings.claims)
        with self._problems.gathered(self._document.locate("claims")):
            check_file(path)
        return path

    def _parameters(self, written: list[str], section: Document) -> tuple[str, ...]:
        names: list[str] = []
        for index, key in enumerate(written):
            with self._problems.gathered(section.locate(index)):
                for name in self._scope.elements(key, self._model.parameters, "parameter"):
                    if name in names:
                        raise refusal(f"{quoted(name)} is listed twice.", "Remove or replace one.")
                    names.append(name)
        return tuple(names)

    def _groups(self) -> dict[str, tuple[str, ...]]:
        groups = {}
        for name, written in self._settings.groups.items():
            section = self._document.child("groups").child(name)
            groups[name] = members = self._parameters(written, section)
            if not name or canonical(name) in self._known or name in self._model.arrays:
                cause = f"The group {quoted(name)} needs a name that no parameter has."
                self._problems.add(cause, "Rename the group.", section.locate())
            if len(members) >= len(written) and not any(self._model.parameters[m].distribution for m in members):
                cause = f"No parameter of the group {quoted(name)} varies."
                self._problems.add(cause, "List one that has a range, or remove the group.", section.locate())
        return groups or dict(self._model.groups)

    def _quantities(self, texts: Mapping[str, str], section: Document) -> dict[str, sp.Expr]:
        quantities = {}
        model, scope, meanings = self._model, Scope.of(self._model), {}
        known = spellings([*model.compartments, *model.definitions])
        if model.infected and "Re" not in {*known, *self._known, *model.arrays, *model.constants, *model.time_tables}:
            scope.define("Re", EFFECTIVE_R)
            meanings[symbol("Re")] = EFFECTIVE_R
        for name, text in texts.items():
            with self._problems.gathered(section.locate(name)):
                for element, at in scope.each(name, text).items():
                    quantities[known.get(canonical(element), element)] = scope.as_written(text, at).xreplace(meanings)
        return quantities

    def _sweeps(self, duration: float) -> tuple[Sweep, ...]:
        sweeps: dict[str, Sweep] = {}
        for name, figure in self._settings.figures.items():
            section = self._document.child("figures").child(name)
            with self._problems.gathered(section.locate()):
                check_file_name(name, "figure", sweeps)
            compartments = {compartment: symbol(compartment) for compartment in self._model.compartments}
            is_portrait, errors = figure.phase is not None, self._problems.error_count
            texts = figure.phase if is_portrait else figure.show
            shown = (
                self._quantities(texts, section.child("phase" if is_portrait else "show")) if texts else compartments
            )
            with self._problems.gathered(section.locate()):
                if is_portrait and figure.show:
                    raise refusal("A figure has both `show` and `phase`.", "Keep one, or make two figures.")
                if is_portrait and errors == self._problems.error_count and not (texts and len(shown) == 2):
                    fix = "Write `phase: [S, I]`. For an array, name one element or write `sum(I)`."
                    raise refusal("A phase portrait has two quantities.", fix)
                cases = self._changes.cases(figure, section)
                sweeps[name] = Sweep(name, figure.title or name, shown, cases, figure.duration or duration, is_portrait)
        return tuple(sweeps.values())

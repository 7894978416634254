"""A study's own correlations, shares, constraints and table of draws, over those of its model."""

from dataclasses import replace

from tbua.model.dependence import Dependence
from tbua.model.given_draws import with_table
from tbua.model.model import Model
from tbua.problems import Problems, quoted, refusal
from tbua.readers.model.dependence import with_dependence
from tbua.readers.study.draws.section import read_draws
from tbua.readers.yaml.document import Document
from tbua.sampling.joint.draw_table import DrawTable


def with_study_dependence(model: Model, original: Model, document: Document, problems: Problems) -> Model:
    """Return `model`, which is `original` with the study's overrides, with the study's dependence and draws."""
    model = _without_fixed_correlations(model, document, problems)
    _check_shares_kept(model, original, document, problems)
    inherited = model.dependence
    model = with_dependence(model, document, problems)
    section = document.child("draws")
    if section.data is not None:
        with problems.gathered(section.locate()):
            given = read_draws(model, section, problems)
            _check_untouched(model, inherited, given.table)
            _check_whole(model, given.table)
            model = with_table(model, given.table, f"The most central of the draws{given.origin}")
            parameters = {
                name: replace(x, valid=given.valid.get(name, x.valid)) for name, x in model.parameters.items()
            }
            model = replace(model, parameters=parameters, inputs=(*model.inputs, *given.files))
    return model


def _without_fixed_correlations(model: Model, document: Document, problems: Problems) -> Model:
    correlations = dict(model.dependence.correlations)
    for first, second in model.dependence.correlations:
        if not (model.parameters[first].distribution and model.parameters[second].distribution):
            del correlations[first, second]
            cause = f"The correlation of {quoted(first)} and {quoted(second)} is left out: the study fixes one of them."
            problems.warn(cause, "Give both a range, if it should hold.", document.locate("parameters"))
    if len(correlations) == len(model.dependence.correlations):
        return model
    return replace(model, dependence=replace(model.dependence, correlations=correlations))


def _check_shares_kept(model: Model, original: Model, document: Document, problems: Problems) -> None:
    for name in (name for counts in original.dependence.shares for name in counts):
        now, before = model.parameters[name], original.parameters[name]
        if (now.value, now.distribution) != (before.value, before.distribution):
            cause = f"{quoted(name)} is a share, so it cannot change alone: the shares add up to 1."
            problems.add(cause, "Give all of them new counts under `shares`.", document.locate("parameters", name))


def _check_untouched(model: Model, inherited: Dependence, table: DrawTable) -> None:
    """Refuse the study's own correlations or shares among the draws, which the table would replace."""
    now = model.dependence
    own = [pair for pair, value in now.correlations.items() if inherited.correlations.get(pair) != value]
    for names in (*own, *(counts for counts in now.shares if counts not in inherited.shares)):
        for name in (name for name in names if name in table.names):
            cause = f"{quoted(name)} is in the draws, and under this study's `correlations` or `shares` too."
            raise refusal(cause, "Remove it there: the draws say how it depends on the others.")


def _check_whole(model: Model, table: DrawTable) -> None:
    for names in (*model.dependence.correlations, *model.dependence.shares):
        given, lacking = ([x for x in names if (x in table.names) == is_given] for is_given in (True, False))
        if given and lacking:
            cause = f"The draws have {quoted(given[0])} but not {quoted(lacking[0])}, on which it depends."
            raise refusal(cause, "Give draws of both or of neither; or set their correlation to 0 in the study.")

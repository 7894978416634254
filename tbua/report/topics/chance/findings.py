"""Sentences on the probability of an outbreak, on chance's share of the variance, and on the method."""

from collections.abc import Iterator

from tbua.report.study_view import StudyView
from tbua.report.text.numbers import percent
from tbua.report.text.symbols import listed
from tbua.report.topic import Finding
from tbua.report.view import BASELINE, ModelView
from tbua.report.view.labels import in_a_sentence
from tbua.results.chance import CHANCE
from tbua.results.reasons.chance import RATES_HELD

_MOST_NAMED = 4


def findings(view: ModelView) -> Iterator[Finding]:
    if view.has("outbreaks") and len(rows := view.rows("outbreaks", scenario=BASELINE).dropna(subset="mean")):
        means = dict(zip(rows["compartment"], map(percent, rows["mean"]), strict=True))
        if len(set(means.values())) == 1:
            size = next(iter(means.values()))
        elif len(means) <= _MOST_NAMED:
            size = listed(f"{share} from {in_a_sentence(view.quantity_title(name))}" for name, share in means.items())
        else:
            size = f"{percent(rows['mean'].min())} to {percent(rows['mean'].max())}, depending on its compartment"
        held = f", {RATES_HELD}" if RATES_HELD.is_in(str(rows["codes"].iloc[0])) else ""
        text = f"In a large population free of the disease{held}, one case starts an outbreak with probability {size}."
        yield Finding(text, "outbreaks", leads=True)
    if view.is_stochastic and len(view.varying) > 1:
        rows = view.rows("indices", scenario=BASELINE, method="sobol_total", parameter=CHANCE)
        rows = rows[rows["outcome"].isin(view.outcomes) & (rows["estimate"] > 0)].head(_MOST_NAMED)
        shares = [
            f"{percent(min(share, 1))} for {view.outcome_phrase(outcome)}"
            for outcome, share in zip(rows["outcome"], rows["estimate"], strict=True)
        ]
        if shares:
            text = "If every parameter were known, chance would on average leave this share of the variance"
            yield Finding(f"{text}: {listed(shares)}.", "sample_paths")


def cautions(view: ModelView) -> Iterator[str]:
    if view.is_stochastic:
        yield (
            "Nominal values, forward indices, fits, equilibria and trajectories at the nominal values are those of the "
            "deterministic model. With few people, a typical stochastic run can be far from it."
        )
        if view.has("optimality"):
            yield "The optimal schedules are those of the deterministic model. What they achieve includes chance."
        if view.has("acceptability"):
            yield (
                "How often an option is the best includes chance. The value of information does not: research can "
                "learn the parameters, and not how chance will fall."
            )


def methods(study: StudyView) -> Iterator[str]:
    if not (views := study.having(lambda view: view.is_stochastic)):
        return
    yield (
        f"We ran {listed(f'“{view.name}”' for view in views)} as a Markov jump process, once for each draw: exactly, "
        "by the modified next-reaction method, and in Poisson leaps where counts were large. Chance was an input of "
        "its own, and scenarios shared a random stream for each flow. Nominal values, forward indices, fits, "
        "reproduction numbers, equilibria and figures of chosen cases are those of the deterministic model."
    )
    if any(view.has("acceptability") for view in views):
        yield "With chance, the EVPI is the gain from choosing by a regression on all the parameters."
    if any(view.has("outbreaks") for view in views):
        yield "The probability of an outbreak is that of the branching process at the disease-free state."

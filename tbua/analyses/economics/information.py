"""What it would be worth to know each parameter, and each group, before choosing."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from tbua.analyses.economics.options import Options
from tbua.analyses.ensemble import Ensemble, parameter_groups
from tbua.analyses.hypercube_part import HypercubePart
from tbua.model.decisions import Economics
from tbua.model.study import BASELINE
from tbua.results import notes
from tbua.results.chance import CHANCE
from tbua.results.codes import with_codes
from tbua.results.reasons import economics as reasons
from tbua.stats.economics.foresight import FEWEST_DRAWS, most_draws
from tbua.stats.economics.information import Estimate, PartialInformation

_NOTHING = Estimate(0.0, 0.0, 0.0)


def information_table(ensemble: Ensemble, economics: Economics, part: HypercubePart, options: Options) -> pd.DataFrame:
    """Return the table `information`: the EVPPI of each parameter and group."""
    subjects = _subjects(ensemble)
    if not subjects:
        return pd.DataFrame()
    if options.kept.sum() < FEWEST_DRAWS:
        too_few = notes.TOO_FEW_ROWS(needed=f"EVPPI needs {FEWEST_DRAWS} draws")
        rows = [{"parameter": name, "note": too_few} for name in subjects]
    else:
        # More threads could reorder a sum, and change the last digits.
        with threadpool_limits(1):
            maker = _InformationRows(ensemble, economics, part, options)
            rows = [{"parameter": name, **maker.row(members)} for name, members in subjects.items()]
    return pd.DataFrame(with_codes(rows)).assign(willingness_to_pay=economics.willingness_to_pay)


def _subjects(ensemble: Ensemble) -> dict[str, list[str]]:
    """Return each varying parameter, then each array and each group, with its varying members."""
    groups, varying = parameter_groups(ensemble.experiment), [name for name in ensemble.inputs.names if name != CHANCE]
    members = {name: [member for member in varying if member in group] for name, group in groups.items()}
    return {**{name: [name] for name in varying}, **{name: found for name, found in members.items() if found}}


class _InformationRows:
    """Makes the table's row for any set of parameters."""

    def __init__(self, ensemble: Ensemble, economics: Economics, part: HypercubePart, options: Options) -> None:
        experiment, names = ensemble.experiment, [name for name in ensemble.inputs.names if name != CHANCE]
        benefits = options.net_benefits(economics.willingness_to_pay)
        self._n = n = min(benefits.shape[1], most_draws(len(names)))
        self._note = notes.join(options.note, notes.part_of_draws(n, benefits.shape[1]))
        self._whole, self._has_chance = options.evpi(economics.willingness_to_pay), options.has_chance
        self._partners = {name: ensemble.inputs.partners(name) for name in names}
        self._reaching = frozenset(names) & frozenset().union(
            *(
                ensemble.simulator.parameters_of(outcome, scenario)
                for outcome in (economics.cost, economics.health)
                for scenario in (BASELINE, *experiment.scenarios)
            )
        )
        self._partial = PartialInformation(
            benefits[:, :n],
            {name: part.draws[name][options.kept][:n] for name in names if self._can_tell([name])},
            self._partners,
            options.resampling[:n],
        )
        # The Sobol index is of the chosen option's net benefit; where that is the baseline, of the runner-up's.
        rivals, means = self._partial.rivals, benefits[:, :n].mean(axis=1)
        self._rival = 0 if 0 in rivals else int(means[rivals].argmax())
        self._described = options.names[int(means.argmax()) if 0 in rivals else rivals[self._rival]]

    def _can_tell(self, members: Collection[str]) -> bool:
        """Whether knowing these says anything about a parameter that cost or health reads."""
        return any(not self._reaching.isdisjoint({name, *self._partners[name]}) for name in members)

    def row(self, members: list[str]) -> dict[str, Any]:
        reason: str
        if not self._can_tell(members):
            found, share, reason = _NOTHING, 0.0, reasons.CANNOT_CHANGE
        else:
            found, share, reason = self._estimate([name for name in members if self._can_tell([name])])
        return {
            "evppi": found.value,
            "ci_low": found.low,
            "ci_high": found.high,
            "share_of_evpi": found.value / self._whole.value if self._whole.value else np.nan,
            "sobol_first": share,
            "net_benefit_of": self._described,
            "n": self._n,
            "note": notes.join(reason, self._note),
        }

    def _estimate(self, members: list[str]) -> tuple[Estimate, float, str]:
        whole = self._whole
        is_all = self._reaching <= {*members}
        if is_all and not self._has_chance:
            return whole, 1.0, "" if whole.value else reasons.NO_DOUBT
        found, shares = self._partial.of(members)
        found, share = whole if is_all else found, float(shares[self._rival])
        if not whole.value:
            return (whole, share, reasons.NOT_DECISIVE) if self._has_chance else (_NOTHING, share, reasons.NO_DOUBT)
        # Knowing a part cannot be worth more than knowing the whole.
        found = Estimate(min(found.value, whole.value), min(found.low, whole.value), min(found.high, whole.high))
        return found, share, "" if found.value else reasons.NOT_DECISIVE

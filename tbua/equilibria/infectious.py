"""Which compartments hold the infectious hosts."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from tbua.compute.jacobian import Jacobian
from tbua.equilibria.r0.reproduction import Reproduction
from tbua.equilibria.steady import LEFT_BY_TRACE, TRACE, SteadySystem
from tbua.expressions.numeric import Values
from tbua.symbolic.population import populations


def infectious(system: SteadySystem, r0: Reproduction) -> list[str]:
    """Return the hosts' compartments that infect others, or shed into another population; else all their infected.

    The hosts are the population whose uninfected live longest, or else that of the first infected compartment. If it
    infects itself, any other that does so is a group of hosts too, unless it has no uninfected. That leaves out vectors
    and the environment.
    """
    model, new = system.model, system.held.new_infections
    infected = [name for name in model.infected if name in system.names]
    point = {**model.nominal, **r0.disease_free(model.nominal), **dict.fromkeys(infected, TRACE)}
    with np.errstate(all="ignore"):
        rates = [*new.values(), *(system.equations[name] for name in infected)]
        infects, feeds = np.split(Jacobian.of(rates, infected)(point)[1] > LEFT_BY_TRACE, [len(new)])

    def infects_itself(group: Sequence[str]) -> bool:
        return bool(infects[np.isin(list(new), group)][:, np.isin(infected, group)].any())

    groups = [x.compartments for x in populations(model)]
    in_order = (group for name in infected for group in groups if name in group)
    hosts = min(in_order, key=partial(_turnover, system, point), default=tuple(infected))
    if infects_itself(hosts):
        hosts += tuple(x for group in groups if infects_itself(group) and set(group) - set(infected) for x in group)
    is_host = np.isin(infected, hosts)
    spreads = is_host & (infects.any(axis=0) | feeds[~is_host].any(axis=0))
    return [name for name, is_shown in zip(infected, spreads if spreads.any() else is_host, strict=True) if is_shown]


@np.errstate(all="ignore")
def _turnover(system: SteadySystem, point: Values, group: Sequence[str]) -> float:
    """Return the fastest rate at which a population's uninfected return to their number; infinite if it has none."""
    healthy = np.isin(system.names, group) & ~np.isin(system.names, system.model.infected)
    if not healthy.any():
        return np.inf
    losses = np.abs(system.jacobians(point)[0][healthy][:, healthy].sum(axis=0))
    return float(f"{np.nan_to_num(losses).max():.6g}")

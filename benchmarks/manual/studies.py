"""Seeded studies that cross strata, events, tables, timed scenarios, run-ins, `population` and outcome periods.

A study's shape says which features it has, and its numbers come from a seed of their own. Most times lie on a grid of
quarters, so that changes, rounds, knots and the ends of periods often coincide.
"""

import random
import re

YEARS = 8
TWO_PI = 6.283185307179586


def study(shape, numbers, shift=0, unit=1):
    """Return a model file's content and the settings of its run.

    `shift` moves the calendar by whole years, and `unit` is the number of units of time in a year.
    """
    writer = _Writer(shape, numbers, shift, unit)
    return writer.model, writer.settings


class _Writer:
    def __init__(self, shape, numbers, shift, unit):
        self.shape, self.numbers = random.Random(shape), random.Random(f"{shape} {numbers}")
        self.unit, self.origin = unit, self.shape.choice([0, 0, 2000, 2000.25]) + shift
        self.has_strata = self.has(0.4)
        self.parameters, self.tables, self.events = {}, {}, {}
        self.changeable = {}  # each key of a scenario, with a function that gives a new value
        self.model = self.equations()
        self.add_events()
        self.model |= {"parameters": self.parameters, "outcomes": self.outcomes()}
        self.model |= {key: part for key, part in (("tables", self.tables), ("events", self.events)) if part}
        self.model = self.stratified(self.model)
        self.settings = {
            "duration": YEARS * unit,
            "start": self.origin * unit,
            "run_in": self.shape.choice([None, None, "steady", "steady", self.span(1, 4)]),
            "population": self.shape.choice([None, round(self.between(0.9, 2) * self.size)]),
            "scenario": self.stratified(self.scenario()),
        }

    def has(self, chance):
        return self.shape.random() < chance

    def between(self, low, high):
        return round(self.numbers.uniform(low, high), 3)

    def years(self, low, high):
        return (
            round(4 * self.numbers.uniform(low, high)) / 4 if self.numbers.random() < 0.8 else self.between(low, high)
        )

    def span(self, low, high):
        return self.years(low, high) * self.unit

    def time(self, low, high):
        return round(self.origin + self.years(low, high), 3) * self.unit

    def stratified(self, part):
        """Return a part of the study as it is with strata, and otherwise without their indices and sums."""
        if self.has_strata:
            return part
        if isinstance(part, dict):
            return {self.stratified(key): self.stratified(value) for key, value in part.items()}
        if isinstance(part, list):
            return list(map(self.stratified, part))
        return re.sub(r"sum\((\w+)\)", r"\1", re.sub(r"\[\w+]", "", part)) if isinstance(part, str) else part

    def parameter(self, key, low, high, per_year=True):
        values = [self.between(low, high) / (self.unit if per_year else 1) for _ in range(2)]
        self.parameters[key] = values if "[age]" in key and self.has_strata else values[0]
        self.changeable[key] = lambda: f"{self.between(0.5, 1.5)}*{key}"

    def table(self, key, knots, uncertain=False):
        values = [self.between(0.7, 1.3) for _ in knots]
        if uncertain:
            self.parameter("dip", 0.7, 1.2, per_year=False)
            values[1] = "dip"
        between = self.shape.choice(["linear", "linear", "step", "step", "smooth"])
        self.tables[key] = {"values": dict(zip(knots, values, strict=True)), "between": between}
        is_scaled = self.has(0.6)
        self.changeable[key.split("(")[0]] = lambda: (
            f"{self.between(0.5, 1.5)}*{key}" if is_scaled else self.between(0.5, 1.5)
        )

    def transmission(self):
        factors = ["beta"]
        if self.has(0.2):
            self.parameter("swing", 0.1, 0.6, per_year=False)
            factors.append(f"(1 + swing*cos({TWO_PI / self.unit}*t))")
        elif self.has(0.2):
            self.table("season(t)", [0, 0.25 * self.unit, 0.75 * self.unit])
            factors.append(f"season(mod(t, {self.unit}))")
        if self.has(0.3):
            self.table("uptake(price)", [1, 4, 9])
            self.parameter("price", 2, 6, per_year=False)
            factors.append("uptake(price)")
        return "*".join(factors)

    def cure(self):
        if not self.has(0.6):
            return "tau"
        self.table("detection(t)", [self.time(-3, 0), self.time(1, 4), self.time(5, 9)], uncertain=self.has(0.4))
        lagged, fixed = f"detection(t - {self.unit})", f"detection({(self.origin + 3) * self.unit})"
        return "tau*" + self.shape.choice(["detection(t)", "detection(t)", lagged, f"detection(t)/{fixed}"])

    def equations(self):
        self.size = 10 ** self.numbers.randint(2, 7)
        for key, low, high in [("beta", 9, 16), ("sigma[age]", 2, 5), ("tau", 0.6, 1.2), ("delta", 0.05, 0.3)]:
            self.parameter(key, low, high)
        self.parameter("mu", 0.3, 0.6)
        self.parameter("waning", 0.3, 1)
        self.parameters["size"] = self.size
        has_inflow = self.has(0.5)
        people = "size" if has_inflow and self.has(0.5) else "sum(N)"
        infectious = "sum(contacts[age, b]*I[b] for b in age)" if self.has_strata else "I"
        flows = {
            "birth": "-> S[child]; " + ("mu*size" if has_inflow else "mu*sum(N)"),
            "infection": "S[age] -> E[age]; force[age]*S[age]",
            "onset": "E[age] -> I[age]; sigma[age]*E[age]",
            "cure": f"I[age] -> R[age]; {self.cure()}*I[age]",
            "loss": "R[age] -> S[age]; waning*R[age]",
        } | {f"leaving{name}": f"{name}[age] -> ; mu*{name}[age]" for name in "SEIR"}
        initial = {"S[age]": "0.6*size", "E[age]": "0.01*size", "I[age]": "0.02*size", "R[age]": "0.1*size"}
        has_dead = has_inflow and self.has(0.5)
        flows["death"] = f"I[age] -> {'Dead' if has_dead else '' if has_inflow else 'S[age]'}; delta*I[age]"
        if has_dead:
            initial["Dead"] = 0
        if self.has(0.3):
            flows["counting"], initial["Cases"] = "-> Cases; sum(onset)", 0
        self.counters = [name for name in initial if "[" not in name]
        if self.has_strata:
            self.parameter("growth", 0.2, 0.5)
            flows["ageing"] = "each[age] -> each[age+1]; growth*each"
            self.tables["contacts[age, age]"] = [[self.between(0.7, 1.4) for _ in range(2)] for _ in range(2)]
            self.changeable["contacts[child, adult]"] = lambda: f"{self.between(0.3, 1)}*contacts[child, adult]"
            self.changeable["sigma[child]"] = lambda: f"{self.between(0.5, 1)}*sigma[adult]"
        return ({"sets": {"age": ["child", "adult"]}} if self.has_strata else {}) | {
            "compartments": dict.fromkeys(initial, "People"),
            "where": {
                "N[age]": "S[age] + E[age] + I[age] + R[age]",
                "force[age]": f"{self.transmission()}*{infectious}/{people}",
            },
            "flows": flows,
            "infected": ["E", "I"],
            "new_infections": ["infection"],
            "initial": initial,
        }

    def add_events(self):
        if self.has(0.65):
            self.parameter("cover", 0.1, 0.5, per_year=False)
            moves = {"S[age]": "(1 - cover)*S[age]", "R[age]": "R[age] + cover*S[age]"}
            self.events["campaign"] = event = {"at": "first", "set": moves}
            self.parameters["first"] = self.time(-2, 3)
            self.moved_time("first", 0, 6)
            if self.has(0.8):
                event["every"], self.parameters["gap"] = "gap", self.span(0.5, 2)
                self.changeable["gap"] = lambda: self.span(0.5, 2)
                if self.has(0.6):
                    event["until"], self.parameters["last"] = "last", self.time(6, 9)
                    self.moved_time("last", 6, 9)
            if self.has(0.3):
                is_on = self.has(0.5)
                event["when"], self.parameters["active"] = "active", int(is_on)
                self.changeable["active"] = lambda: int(not is_on)
        if self.has(0.35):
            moves = {"I[age]": "0.6*I[age]", "R[age]": "0.9*R[age] + 0.4*I[age]", "S[age]": "S[age] + 0.1*R[age]"}
            self.events["screening"] = {
                "at": self.time(-1, 2),
                "every": self.unit,
                "until": self.time(4, 9),
                "set": moves,
            }

    def moved_time(self, key, low, high):
        self.changeable[key] = lambda: self.time(low, high)

    def phase(self, key, low, high):
        change = {"to": self.changeable[key]()}
        if self.has(0.85) or low > 0:
            change["start"] = self.time(low, low + 2)
        if self.has(0.35) and key not in ("first", "active"):
            change["ramp"] = self.span(0.25, 1.5)
        if self.has(0.4):
            change["end"] = self.time(high - 1, high + 0.2)
        return change

    def scenario(self):
        keys = self.shape.sample(sorted(self.changeable), self.shape.randint(0, 3))
        keys += [
            key for key in ("gap", "first", "uptake", "season", "detection") if key in self.changeable and self.has(0.3)
        ]
        changes = {}
        for key in dict.fromkeys(keys):
            if self.has(0.15):
                changes[key] = self.changeable[key]()
            elif self.has(0.25):
                changes[key] = [self.phase(key, 0, 8), self.phase(key, 4, 8.5)]
            else:
                changes[key] = self.phase(key, 0, self.shape.choice([5, 8]))
        return changes

    def outcomes(self):
        def period():
            ends = {"from": self.time(0, 3), "to": self.time(4, 8)}
            return {key: time for key, time in ends.items() if self.has(0.7)}

        flow = f"{self.unit}*sum(cure)"
        return {
            "cases": {"cumulative": "sum(onset)"},
            "cost": {"cumulative": "sum(cure)", "discount": 1.03 ** (1 / self.unit) - 1} | period(),
            "highest": {"peak": self.shape.choice(["sum(I)", "sum(R)", flow])} | period(),
            "closing": {"final": self.shape.choice(["sum(S)", flow]), "to": self.time(4, 8)},
            "moment": {"value": self.shape.choice(["sum(I)/sum(N)", "sum(R)", flow]), "at": self.time(0, 8)},
            "people": {"final": " + ".join(["sum(N)", *self.counters])},
        }

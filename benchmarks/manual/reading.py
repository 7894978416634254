"""The manual's rules of time, read plainly in SciPy. It imports nothing from tbua, and so shares none of its faults.

It reads a model with flows and at most the one set `age`, at fixed parameters. A cycle has the length 1.
"""

import math
import re
from graphlib import TopologicalSorter
from itertools import pairwise

import numpy as np
from scipy.integrate import odeint
from scipy.interpolate import PchipInterpolator
from scipy.optimize import brentq, minimize_scalar

INSIDE = 1e-10  # how far into a stretch of time its ends are read
FUNCTIONS = {"cos": math.cos, "exp": math.exp, "mod": lambda a, b: a % b, "min": min, "max": max}


def names_in(text):
    return set(re.findall(r"[A-Za-z_]\w*", text))


def share(phase, time, closing=False):
    """Return how much of a change is in force. With `closing`, one that ends just then still is."""
    if time < phase["start"] or time > phase["end"] or (time == phase["end"] and not closing):
        return 0.0
    return min(1.0, (time - phase["start"]) / phase["ramp"]) if phase["ramp"] else 1.0


class Reading:
    """One run of a model file's content, with the settings of `tbua.evaluate`."""

    def __init__(self, model, duration, start=0, run_in=None, population=None, scenario=None):
        self.model, self.start, self.end = model, start, start + duration
        self.run_in, self.population = run_in, population
        self.ages = model.get("sets", {}).get("age", [])
        self.initial = {
            name: self.python(model["initial"][key], age) for key, name, age in self.spread(model["initial"])
        }
        self.compartments = list(self.initial)
        self.read_numbers()
        self.read_equations()
        self.read_scenario(scenario or {})

    # The file

    def spread(self, keys):
        """Yield each key with the name and the age of each of its elements."""
        for key in keys:
            for age in self.ages if re.search(r"\bage\b", key) else [None]:
                yield key, self.python(key, age), age

    def python(self, text, age=None):
        """Return an expression as Python's, with `I[age]` written as `I_child`."""

        def summed(term):
            return "(" + " + ".join(re.sub(r"\bb\b", b, term) for b in self.ages) + ")"

        text = re.sub(r"sum\(([^()]*) for b in age\)", lambda m: summed(m[1]), str(text))
        text = re.sub(r"sum\((\w+)\)", lambda m: summed(f"{m[1]}[b]"), text)
        text = re.sub(r"\[([^]]*)]", lambda m: "_" + re.sub(r", *", "_", re.sub(r"\bage\b", str(age), m[1])), text)
        # A steady run-in holds `t`, and lets the cycle's own clock run.
        text = re.sub(r"(cos|mod)\([^()]*\)", lambda m: re.sub(r"\bt\b", "cycle_time", m[0]), text)
        return text.replace("^", "**")

    def read_numbers(self):
        self.numbers, self.tables = {}, {}
        for key, entry in (self.model["parameters"] | self.model.get("tables", {})).items():
            if call := re.fullmatch(r"(\w+)\((\w+)\)", key):
                values = [compile(self.python(value), key, "eval") for value in entry["values"].values()]
                self.tables[call[1]] = call[2], list(entry["values"]), values, entry["between"]
            else:
                for place, value in np.ndenumerate(entry):
                    self.numbers["_".join([key.split("[")[0], *(self.ages[i] for i in place)])] = float(value)

    def read_equations(self):
        where = self.model.get("where", {})
        self.named = {name: self.python(where[key], age) for key, name, age in self.spread(where)}
        self.moves = []  # the flow, its rate's name, source, target
        for flow, line in self.model["flows"].items():
            source, target, rate = (part.strip() for part in re.split(r"->|;", line))
            if source == "each[age]" and target == "each[age+1]":
                for key in (key for key in self.model["compartments"] if "[age]" in key):
                    for age, older in pairwise(self.ages):
                        name = f"{flow}_{self.python(key, age)}"
                        self.named[name] = self.python(rate.replace("each", key), age)
                        self.moves.append((flow, name, self.python(key, age), self.python(key, older)))
                continue
            for _, name, age in self.spread([flow + "[age]" * ("[age]" in source + target)]):
                self.named[name] = self.python(rate, age)
                self.moves.append((flow, name, self.python(source, age), self.python(target, age)))
        order = TopologicalSorter({name: names_in(text) & set(self.named) for name, text in self.named.items()})
        lines = [f"{name} = {self.named[name]}" for name in order.static_order()]
        self.rates = {
            name: "0" + "".join(f" + {r}" * (b == name) + f" - {r}" * (a == name) for _, r, a, b in self.moves)
            for name in self.compartments
        }
        lines.append(f"derivatives = [{', '.join(self.rates.values())}]")
        self.code = compile("\n".join(lines), "equations", "exec")
        read = set().union(*map(names_in, self.named.values()))
        self.is_counter = np.array([name not in read for name in self.compartments])
        self.has_cycle = "cycle_time" in read

    def read_scenario(self, scenario):
        self.changes = {}
        for key, name, age in self.spread(scenario):
            phases = scenario[key] if isinstance(scenario[key], list) else [scenario[key]]
            phases = [phase if isinstance(phase, dict) else {"to": phase} for phase in phases]
            self.changes[name] = [
                {"start": self.start, "ramp": 0, "end": math.inf}
                | phase
                | {"to": compile(self.python(phase["to"], age), key, "eval")}
                for phase in phases
            ]
        self.baseline = FUNCTIONS | self.numbers
        self.baseline |= {name: self.curve(name, self.baseline) for name in self.tables}
        self.change_times = {
            time
            for phases in self.changes.values()
            for p in phases
            for time in (p["start"], p["start"] + p["ramp"], p["end"])
        }
        readings = re.findall(r"(\w+)\(t(?: - ([\d.]+))?\)", " ".join(self.named.values()))
        self.lags = {0.0} | {float(lag or 0) for _, lag in readings}
        self.of_time = {name for name, (letter, *_) in self.tables.items() if letter == "t"} - set(
            re.findall(r"(\w+)\(mod", " ".join(self.named.values()))
        )

    # What holds at a moment

    def curve(self, name, values):
        _, knots, codes, between = self.tables[name]
        heights = [eval(code, values) for code in codes]
        if between == "step":
            return lambda x: heights[max(0, sum(knot <= x for knot in knots) - 1)]
        if between == "smooth":
            cubic = PchipInterpolator(knots, heights)
            return lambda x: float(cubic(min(max(x, knots[0]), knots[-1])))
        return lambda x: float(np.interp(x, knots, heights))

    def changed(self, name, value, time, closing, arguments=None):
        for phase in self.changes[name]:
            if part := share(phase, time, closing):
                value += part * (eval(phase["to"], self.baseline, arguments) - value)
        return value

    def changed_curve(self, name, curve, time, closing):
        letter = self.tables[name][0]
        return lambda x: self.changed(name, curve(x), x if name in self.of_time else time, closing, {letter: x})

    def in_force(self, time, in_scenario=True, closing=False):
        """Return every parameter and table as it stands at this time."""
        values = self.baseline | {"t": time, "cycle_time": time}
        if not in_scenario:
            return values
        moved = self.changes.keys() - self.tables.keys()
        values |= {name: self.changed(name, values[name], time, closing) for name in moved}
        for name, (_, _, codes, _) in self.tables.items():
            if any(moved.intersection(code.co_names) for code in codes):
                values[name] = self.curve(name, values)
            if name in self.changes:
                values[name] = self.changed_curve(name, values[name], time, closing)
        return values

    def point(self, values, state):
        """Return the values, with the compartments and all that is computed from them."""
        values.update(zip(self.compartments, np.asarray(state).tolist(), strict=False))
        exec(self.code, values)
        return values

    # Events

    def rounds(self, event, first):
        """Return the times at which an event falls due, from the first simulated moment on."""

        def read(key, time, default=math.inf):
            return eval(self.python(event[key]), self.in_force(time, time >= self.start)) if key in event else default

        def lateness(time, last):
            return time - (read("at", time) if last is None else last + min(read("every", time), 1e9))

        cuts = sorted(
            {first, self.start, self.end + 1e-6} | {t for t in self.change_times if self.start < t <= self.end}
        )
        found, last, at = [], None, None
        for low, high in pairwise(cuts):
            if at != (at := read("at", low)):
                every = min(read("every", low), 1e9)
                last = at + every * (math.ceil((low - at - 1e-9) / every) - 1) if at < low - 1e-9 else None
            while lateness(high - 1e-8, last) >= 0:
                is_overdue = lateness(low, last) >= -1e-9
                last = low = low if is_overdue else brentq(lateness, low, high - 1e-8, (last,), xtol=1e-13)
                if low <= read("until", low) + 1e-9:
                    found.append(round(low, 9))
        return found

    def after_events(self, state, time, in_scenario):
        for event, times in self.events:
            if time in times:
                values = self.point(self.in_force(time, in_scenario), state)
                if eval(self.python(event.get("when", 1)), values):
                    sets = event["set"]
                    values |= {name: eval(self.python(sets[key], age), values) for key, name, age in self.spread(sets)}
                    state = np.array([values[name] for name in self.compartments])
        return state

    # Solving

    def breaks(self, low, high, more=()):
        """Return the times between which the equations are smooth."""
        knots = {knot for name in self.of_time for knot in self.tables[name][1]}
        times = {time + lag for time in knots | self.change_times for lag in self.lags}
        for name in self.tables.keys() - self.of_time if self.has_cycle else ():
            phases = [0, *self.tables[name][1]] if self.tables[name][0] == "t" else []
            times |= {year + phase for year in range(math.floor(low), math.ceil(high)) for phase in phases}
        times |= {time for _, rounds in self.events for time in rounds}
        return sorted({low, high} | {round(time, 9) for time in [*times, *more] if low < round(time, 9) < high})

    def solve(self, values_at, state, times, integrands=()):
        """Return the states at rising times within one smooth stretch, each followed by the integrals so far."""
        low, high = times[0] + INSIDE, times[-1] - INSIDE

        def derivatives(y, time):
            values = self.point(values_at(min(max(time, low), high)), y)
            return values["derivatives"] + [eval(code, values) for code in integrands]

        state = np.append(state, np.zeros(len(integrands)))
        return odeint(derivatives, state, times, rtol=1e-10, atol=1e-14 * state.max(), mxstep=100_000)

    def steady(self, initial):
        def values_at(time):
            return self.baseline | {"t": self.start, "cycle_time": time}

        span = self.breaks(self.start, self.start + 1) if self.has_cycle else [0, 200]
        state = initial
        for _ in range(2000):
            before = state
            for stretch in pairwise(span):
                state = self.solve(values_at, state, stretch)[-1]
            if np.allclose(state[~self.is_counter], before[~self.is_counter], rtol=2e-8, atol=0):
                return np.where(self.is_counter, initial, state)
        raise ArithmeticError("The run-in does not settle.")

    def scaled(self, state):
        if self.population is None:
            return state
        return state * self.population / state[~self.is_counter].sum()

    def state_at_start(self):
        """Return the state after the run-in, at the population's size, and before the events at the start."""
        state = np.array([eval(text, dict(self.baseline)) for text in self.initial.values()], dtype=float)
        first = self.start - (0 if self.run_in in (None, "steady") else self.run_in)
        self.events = []
        if self.run_in == "steady":
            state = self.steady(state)
        events = self.model.get("events", {}).values()
        self.events = [(event, self.rounds(event, first)) for event in events]
        for stretch in pairwise(self.breaks(first, self.start)):
            state = self.after_events(state, stretch[0], in_scenario=False)
            state = self.solve(lambda time: self.in_force(time, in_scenario=False), state, stretch)[-1]
        return self.scaled(state)

    # Outcomes

    def outcomes(self):
        """Return each outcome by its name."""
        entries = self.model["outcomes"]
        periods = {name: (e.get("from", self.start), e.get("to", e.get("at", self.end))) for name, e in entries.items()}
        sums = {name: entry for name, entry in entries.items() if "cumulative" in entry}
        integrands = [
            compile(
                f"({self.python(e['cumulative'])})*(1 + {e.get('discount', 0)})**({periods[name][0]} - t)", name, "eval"
            )
            for name, e in sums.items()
        ]
        state, count = self.state_at_start(), len(self.compartments)
        stretches, states, first = [], {}, state
        for low, high in pairwise(self.breaks(self.start, self.end, sum(periods.values(), ()))):
            states[low] = self.after_events(state, low, in_scenario=True)
            times = np.linspace(low, high, 3 + math.ceil(16 * (high - low)))
            path = self.solve(self.in_force, states[low], times, integrands)
            stretches.append((times, path[:, :count], dict(zip(sums, path[-1, count:], strict=True))))
            state = path[-1, :count]
        states[self.end] = self.after_events(state, self.end, in_scenario=True)
        found = {}
        for name, entry in entries.items():
            low, high = periods[name]
            inside = [stretch for stretch in stretches if low <= stretch[0][0] < high]
            if "cumulative" in entry:
                found[name] = sum(integrals[name] for _, _, integrals in inside)
                continue
            code = compile(self.python(entry.get("peak") or entry.get("final") or entry["value"]), name, "eval")
            closing = "value" not in entry or high == self.end
            found[name] = eval(code, self.point(self.in_force(high, closing=closing), states[high]))
            if "peak" in entry and "from" not in entry:
                found[name] = max(found[name], eval(code, self.point(self.in_force(self.start), first)))
            if "peak" in entry:
                found[name] = max(found[name], *(self.peak(code, times, path) for times, path, _ in inside))
        return found

    def peak(self, code, times, path):
        """Return an expression's largest value in one smooth stretch."""

        def height(time, state):
            return eval(code, self.point(self.in_force(min(max(time, times[0]), times[-1] - INSIDE)), state))

        def refined(top):
            before, after = max(top - 1, 0), min(top + 1, len(times) - 1)

            def depth(time):
                return -height(time, self.solve(self.in_force, path[before], [times[before], time])[-1])

            if top in (0, len(times) - 1) and depth(times[top] + 1e-4 * (1 if top == 0 else -1)) >= -heights[top]:
                return heights[top]
            bounds = times[before] + 1e-8, times[after]
            return max(heights[top], -minimize_scalar(depth, bounds=bounds, options={"xatol": 1e-5}).fun)

        heights = list(map(height, times, path))
        return max(refined(i) for i, x in enumerate(heights) if x == max(heights[max(i - 1, 0) : i + 2]))

    def r0(self, final=False):
        """Return the next-generation R0 of a model without a cycle, at the start or at the end of the run."""
        time = self.end if final else self.start
        infected = [i for i, name in enumerate(self.compartments) if name.split("_")[0] in self.model["infected"]]
        state = np.array([eval(text, dict(self.baseline)) for text in self.initial.values()], dtype=float)
        state[infected] = 0
        for _ in range(100):  # in short spans, since the solver's rounding would start an epidemic in a long one
            state = self.solve(lambda _: self.in_force(time, closing=final), state, [0, 2])[-1]
            state[infected] = 0
        state = self.scaled(state)
        new, net, step = [], [], 1e-9 * state.max()
        for column in infected:
            values = self.point(self.in_force(time, closing=final), state + step * (np.arange(len(state)) == column))
            births = [
                (target, values[rate]) for flow, rate, _, target in self.moves if flow in self.model["new_infections"]
            ]
            new.append([sum(rate for target, rate in births if target == self.compartments[row]) for row in infected])
            net.append([values["derivatives"][row] for row in infected])
        new, net = np.transpose(new), np.transpose(net)
        return abs(np.linalg.eigvals(new @ np.linalg.inv(new - net))).max()

"""Which parameter each name in a fit's output means, as Stan, R, JAGS, PyMC and ArviZ write them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from tbua.expressions.names import canonical, closest, sound, spellings
from tbua.expressions.strata import bare_name, element_name
from tbua.model.model import Model
from tbua.problems import quoted, refusal
from tbua.readers.tabular.labels import match_labels

WEIGHTS = ("weight", "weights", ".weight")
LOG_WEIGHTS = ("log_weight", "log_weights", ".log_weight")
# ArviZ's frames have tuples for names: ('posterior', 'sigma[0]', 'child'), without the group if there is only one.
_TUPLE_ITEM = re.compile(r"""(?:np\.\w+\()?(?:'([^']*)'|"([^"]*)"|(-?[0-9][0-9.]*))""")
_OTHER_GROUP = re.compile(
    r"warmup_.*|.*_predictive|(unconstrained_)?prior|sample_stats.*|log_(likelihood|prior)|predictions"
)
_BRACKETED = re.compile(r"(.+?) ?[\[(](.+)[\])]")
_OF_THE_SAMPLER = re.compile(
    r"(?!.*_(log|logodds|interval|simplex|ordered)__)\w+__|n_(eff|steps)|r_hat|step_size(_bar)?|log_(lik|weight).*"
)
_FEWEST_LETTERS = 4  # of a name in which a slip can be told


@dataclass
class NameMatches:
    parameters: dict[str, int] = field(default_factory=dict)  # each parameter's place among the names
    by_position: list[str] = field(default_factory=list)  # for each array that is read so, an example in words


@dataclass(frozen=True)
class _Indexed:
    """What a name says of its element."""

    words: list[str]
    labels: list[str]  # where ArviZ gives them beside the positions
    counts: bool  # its numbers are positions, even where the set has the same ones


def match_names(model: Model, names: Sequence[str], stated: Mapping[int, str] | None = None) -> NameMatches:
    """Return the place of each parameter among the names. `stated` has the parameter of those that the user matched."""
    scalars = spellings(name for name in model.parameters if "[" not in name)
    arrays = spellings(name for name, array in model.arrays.items() if array.kind == "parameter")
    found = [(name, place) for place, name in (stated or {}).items()]
    indexed: dict[str, dict[int, _Indexed]] = {}
    for place, written in enumerate(names):
        name, labels = _unwrapped(written)
        if place in (stated or ()):
            continue
        if name in scalars and not labels:
            found.append((scalars[name], place))
        elif name in arrays and not labels:
            fix = f"Give one for each element, such as {quoted(model.arrays[arrays[name]].elements[0])}."
            raise refusal(f"{quoted(written)} names a parameter that has indices.", fix)
        elif element := _split(model, arrays, name, labels):
            indexed.setdefault(element[0], {})[place] = element[1]
    matches = NameMatches()
    for bare, own in indexed.items():
        elements, counted = _elements(model, bare, own, names)
        found += [(name, place) for place, name in elements.items()]
        matches.by_position += [f"{quoted(names[place])} as {quoted(elements[place])}" for place in counted[:1]]
    for name, place in found:
        if name in matches.parameters:
            both = " and ".join(quoted(names[x]) for x in (matches.parameters[name], place))
            raise refusal(f"{both} both hold {quoted(name)}.", "Remove one of them.")
        matches.parameters[name] = place
    return matches


def _unwrapped(written: str) -> tuple[str, list[str]]:
    """Return the name and the labels in one of ArviZ's tuples; no name for a group other than the posterior."""
    items = ["".join(item) for item in _TUPLE_ITEM.findall(written)] if written.startswith("('") else []
    if len(items) > 1 and _OTHER_GROUP.fullmatch(items[0]):
        return "", []
    name, *labels = items[items[:1] == ["posterior"] and len(items) > 1 :] or [written]
    return canonical(name), labels


def _split(model: Model, arrays: Mapping[str, str], name: str, labels: list[str]) -> tuple[str, _Indexed] | None:
    """Return the array and the indices in `risk[old]`, `risk.2`, `risk__1` or `risk_2`."""
    if name in arrays:
        return arrays[name], _Indexed(labels, [], counts=False)
    if (bracketed := _BRACKETED.fullmatch(name)) and bracketed[1] in arrays:
        words = [word.strip(" '\"") for word in bracketed[2].split(",")]
        return arrays[bracketed[1]], _Indexed(words, labels if len(labels) == len(words) else [], counts=False)
    for bare in sorted((x for x in arrays if name.startswith((f"{x}.", f"{x}_"))), key=len, reverse=True):
        sets, rest = model.arrays[arrays[bare]].sets, name[len(bare) :].strip("._")
        words = [rest] if len(sets) == 1 else re.split(r"\.+" if name[len(bare)] == "." else "_", rest)
        is_element = [x.isdecimal() or match_labels([x], model.sets[own]) for x, own in zip(words, sets, strict=False)]
        # `risk_sd` is something else.
        if all(is_element):
            return arrays[bare], _Indexed(words, [], counts=True)
    return None


def _elements(
    model: Model, bare: str, given: dict[int, _Indexed], names: Sequence[str]
) -> tuple[dict[int, str], list[int]]:
    """Return the element at each place, and the places that were read by position."""
    sets = model.arrays[bare].sets
    for place, own in given.items():
        if len(own.words) != len(sets):
            cause = f"{quoted(names[place])} has {len(own.words)} indices, and {quoted(bare)} has {len(sets)}."
            raise refusal(cause, f"Name it as in {quoted(model.arrays[bare].elements[0])}.")
    axes, counted = [], []
    for axis, set_name in enumerate(sets):
        elements = model.sets[set_name]
        words = {place: own.words[axis] for place, own in given.items()}
        labels = {place: own.labels[axis] for place, own in given.items() if own.labels}
        # Labels outrank positions, unless they are of another kind than the set's, or only repeat the positions.
        has_labels = len(labels) == len(words) and labels != words and bool(match_labels(labels.values(), elements))
        words = labels if has_labels else words
        by_name = match_labels(words.values(), elements)
        start = 0 if "0" in words.values() or labels else 1
        by_position = {} if has_labels else {str(number): x for number, x in enumerate(elements, start)}
        counts = any(own.counts for own in given.values()) or (labels and not has_labels)
        readings = (by_position, by_name) if counts else (by_name, by_position)
        reading = next((x for x in readings if x.keys() >= set(words.values())), None)
        if reading is None:
            odd = next((place for place, word in words.items() if word not in by_name | by_position), next(iter(words)))
            cause = f"{quoted(names[odd])} names no element of {quoted(set_name)} as the others do."
            raise refusal(cause, f"Use its elements' names throughout, or their positions from 1 to {len(elements)}.")
        axes.append([reading[word] for word in words.values()])
        counted += [place for place, word in words.items() if reading is by_position and reading[word] != word]
    return {place: element_name(bare, own) for place, *own in zip(given, *axes, strict=True)}, counted


def lookalikes(model: Model, names: Sequence[str], matches: NameMatches) -> dict[int, str]:
    """Return the unmatched names that resemble a parameter or a table for which there is no match, with its name."""
    lacking = {bare_name(x) for x in (*model.parameters, *model.constants) if x not in matches.parameters}
    derived = {bare_name(x) for x in (*model.compartments, *model.definitions, *model.outcomes)} - lacking
    known = {_words(name): name for name in sorted({*map(bare_name, matches.parameters), *derived, *lacking})}
    known |= {_words(name): name for name in sorted(lacking)}
    long_names = [name for name in known.values() if len(name) >= _FEWEST_LETTERS]
    stems = {place: re.sub(r"\[.*|(\.[0-9]+)+\.?$", "", _unwrapped(x)[0][:200]) for place, x in enumerate(names)}
    meant: dict[str, str | None] = {}
    for stem in set(stems.values()) - derived - {"", "R0"}:
        if not _OF_THE_SAMPLER.fullmatch(stem):
            words = _words(stem)
            parts = (words[start : start + n] for n in range(len(words), 0, -1) for start in range(len(words) - n + 1))
            meant[stem] = next((known[x] for x in parts if x in known), None) or closest(stem, long_names, cutoff=0.8)
    used = set(matches.parameters.values())
    return {place: str(meant[x]) for place, x in stems.items() if place not in used and meant.get(x) in lacking}


def _words(name: str) -> tuple[str, ...]:
    """Return the words and numbers of a name: `log` and `beta` for `logBeta`, `logbeta` or `log_β`."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])|^(log(?:it|10)?|ln)(?=[^\W\d_])", r"\1_", name)
    return tuple(re.findall(r"[^\W\d_]+|[0-9]+", sound(parted)))

"""Other ways to write a generated study, which must all give its outcomes."""

import random
import re

from benchmarks.manual.studies import study

# Each is a name that Python, SymPy or YAML might take for something else.
NEW_NAMES = {"S": "lambda", "E": "I", "I": "S", "R": "β", "beta": "E", "tau": "pi", "Dead": "no", "Cases": "N0"}
NEW_NAMES |= {"gap": "every", "detection": "time", "child": "young", "campaign": "zeal"}


def renamed(part):
    if isinstance(part, dict):
        return {renamed(key): renamed(value) for key, value in part.items()}
    if isinstance(part, list | tuple):
        return list(map(renamed, part))
    return re.sub(r"\w+", lambda word: NEW_NAMES.get(word[0], word[0]), part) if isinstance(part, str) else part


def reordered(model, settings):
    def shuffled(part):
        return dict(random.Random(str(part)).sample(list(part.items()), len(part)))

    # Only events happen in the order of the file.
    model = {key: shuffled(part) if isinstance(part, dict) and key != "events" else part for key, part in model.items()}
    return shuffled(model), settings | {"scenario": shuffled(settings["scenario"])}


EQUIVALENTS = {
    "renamed": lambda *seeds: renamed(study(*seeds)),
    "reordered": lambda *seeds: reordered(*study(*seeds)),
    "on another calendar": lambda *seeds: study(*seeds, shift=-37),
    "in days": lambda *seeds: study(*seeds, unit=365),
}

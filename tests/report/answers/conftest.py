"""Reading numbers and names back out of sentences, and results with generated tables."""

import re
from dataclasses import replace

import pytest

import tbua
from tbua.api.result import results_of
from tbua.report.text.symbols import as_plain
from tbua.results.tables import conform, kinds_of

_NUMBER = r"[<>]?−?\d[\d,]*(?:\.\d+)?(?:×10[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+)?(?: [mb]illion)?%?"
_OPTION = r"“[^”]+”|[Tt]he baseline"
_FIELDS = {"#": _NUMBER, "@": _OPTION}
_PLAIN = str.maketrans("−⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--0123456789", ",%")


class Printed:
    """A number in a sentence. It equals each value that rounds to it."""

    def __init__(self, text):
        self.text, (digits, _, word) = text, text.lstrip("<>").partition(" ")
        mantissa, _, power = digits.translate(_PLAIN).partition("×10")
        scale = {"million": 1e6, "billion": 1e9}.get(word, 0.01 if "%" in text else 1) * 10.0 ** int(power or 0)
        self.value, decimals = float(mantissa) * scale, len(mantissa.partition(".")[2])
        # Zeros beyond the third digit of a whole number only hold places.
        places = 0 if decimals else min(len(mantissa.lstrip("-")) - 3, len(mantissa) - len(mantissa.rstrip("0")))
        self.slack = 0.5001 * scale * 10.0 ** (max(places, 0) - decimals)

    def __eq__(self, value):
        if self.text[0] in "<>":
            return value < self.value if self.text[0] == "<" else value > self.value
        return abs(value - self.value) <= self.slack

    __hash__ = None

    def __repr__(self):
        return self.text


def _read(pattern, text):
    """Return the fields of a pattern in which # is a number, @ an option and … any words; None if it is absent."""
    kinds = re.findall("[#@]", pattern)
    regex = re.sub(r"\\?([#@])", lambda mark: f"({_FIELDS[mark[1]]})", re.escape(pattern)).replace("…", ".*?")
    if not (found := re.search(regex, as_plain(text))):
        return None
    fields = zip(kinds, found.groups(), strict=True)
    return [Printed(x.rstrip(",")) if kind == "#" else x.strip("“”").split("he ")[-1] for kind, x in fields]


@pytest.fixture(scope="session")
def read():
    return _read


@pytest.fixture(scope="session")
def with_tables(tmp_path_factory):
    """Results of a small model with costs and harm, in which the given tables replace its own."""
    (path := tmp_path_factory.mktemp("answers") / "model.yaml").write_text(
        "parameters: {x: {range: [1, 2]}}\n"
        "outcomes: {harm: {value: x, label: Harm, main: true}, cost: {value: 2*x, unit: US$}}"
    )
    base = results_of(tbua.analyze(tbua.load_model(path), lhs=50, methods=["prcc"], workers=1))

    def results(**tables):
        typed = {name: conform(table, kinds_of(name)) for name, table in tables.items()}
        return replace(base, tables={**base.tables, **typed})

    return results

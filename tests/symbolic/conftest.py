from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest
import yaml

from tbua.readers.model.file import load_model

TEXTBOOK = yaml.safe_load((Path(__file__).parent / "textbook.yaml").read_text())


def pytest_generate_tests(metafunc):
    if "textbook_name" in metafunc.fixturenames:
        metafunc.parametrize("textbook_name", TEXTBOOK)


@pytest.fixture
def reference(reference, paper):
    return reference[paper]


@pytest.fixture(scope="session")
def shipped(shipped):
    """A shipped model, with some nominal values replaced."""

    def load(name, **values):
        model = shipped(name)
        changed = {key: replace(model.parameters[key], value=float(value)) for key, value in values.items()}
        return replace(model, parameters={**model.parameters, **changed})

    return load


@pytest.fixture
def build(tmp_path):
    """A model from its sections, laid over one of textbook.yaml if that is named. None removes an entry."""

    def load(name=None, **sections):
        document = {"format": 1, **TEXTBOOK.get(name, {})}
        for key, value in sections.items():
            if isinstance(value, dict):
                value = {k: v for k, v in {**document.get(key, {}), **value}.items() if v is not None}
            document[key] = value
        document = {key: value for key, value in document.items() if value is not None}
        document.setdefault("outcomes", {"last": {"final": next(iter(document["initial"]))}})
        path = tmp_path / "model.yaml"
        path.write_text(yaml.safe_dump(document, sort_keys=False, allow_unicode=True, width=10_000), encoding="utf-8")
        return load_model(path)

    return load


@pytest.fixture
def aged(build):
    """An SEIR model with ageing through `classes` age classes, and its contact matrix."""

    def load(classes):
        ages = range(classes)
        contacts = [[round(0.2 + 1 / (1 + abs(i - j)) + 0.03 * i, 3) for j in ages] for i in ages]
        equations, where = {}, {"N": " + ".join(f"{x}{i}" for i in ages for x in "SEIT")}
        for i in ages:
            where[f"force{i}"] = f"beta*({' + '.join(f'{contacts[i][j]}*I{j}' for j in ages)})/N"
            own = {
                "S": f"{'Lambda' if i == 0 else ''} - force{i}*S{i}",
                "E": f"force{i}*S{i} - sigma{i}*E{i}",
                "I": f"sigma{i}*E{i} - (gamma{i} + delta)*I{i}",
                "T": f"gamma{i}*I{i}",
            }
            for x, terms in own.items():
                ageing = (f" + a*{x}{i - 1}" if i else "") + (f" - a*{x}{i}" if i < classes - 1 else "")
                equations[f"d{x}{i}/dt"] = f"{terms} - mu{i}*{x}{i}{ageing}"
        rates = {"sigma": 0.3, "gamma": 0.8, "mu": 0.01}
        model = build(
            equations=equations,
            where=where,
            infected=[f"{x}{i}" for i in ages for x in "EI"],
            new_infections={f"E{i}": f"force{i}*S{i}" for i in ages},
            initial={f"{x}{i}": {"S": 1000, "I": 1}.get(x, 0) for i in ages for x in "SEIT"},
            parameters={"Lambda": 300, "beta": 4, "a": 0.2, "delta": 0.1}
            | {f"{name}{i}": round(value * (1 + 0.1 * i), 4) for name, value in rates.items() for i in ages},
        )
        return model, contacts

    return load


@pytest.fixture
def incidence(build):
    """The SEIR model with another term for its new infections."""

    def load(term):
        equations = {"dS/dt": f"Lambda - {term} - mu*S + omega*R", "dE/dt": f"{term} - (sigma + mu)*E"}
        return build("seir", equations=equations, new_infections={"E": term}, parameters={"power": 1})

    return load


@pytest.fixture(scope="session")
def stratified(tmp_path_factory):
    """TB by age, HIV and strain in a growing population, from 2000; each old text is replaced by the one after it."""

    @cache
    def load(ages, *edits):
        contacts = [
            [round((0.2 + 1 / (1 + abs(i - j)) + 0.03 * i) / ages**0.5, 3) for j in range(ages)] for i in range(ages)
        ]
        text = (Path(__file__).parent / "stratified.yaml").read_text()
        text = text.replace("LAST", str(ages - 1)).replace("CONTACTS", str(contacts))
        text = text.replace("AGEING", str(ages / 80))
        for old, new in zip(edits[::2], edits[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        path = tmp_path_factory.mktemp("stratified") / "model.yaml"
        path.write_text(text, encoding="utf-8")
        return replace(load_model(path), start=2000.0)

    return load

import re

import libsbml
import numpy as np
import pytest
import roadrunner

import tbua
from tbua.sbml.importing.translation import imported

roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)


def _math(match):
    """`{k*S}` in a test's XML stands for its MathML."""
    node = libsbml.parseL3Formula(match[1].replace("&", "&&").replace("|", "||"))
    assert node is not None, libsbml.getLastParseL3Error()
    namespaces = libsbml.SBMLNamespaces(3, 2)
    return libsbml.writeMathMLWithNamespaceToString(node, namespaces).split("?>", 1)[1].replace("\n", "")


@pytest.fixture
def sbml(write):
    """The path of an SBML file whose model has these lists, each given as the XML of its items."""

    def sbml(level=3, attributes="", **lists):
        namespace = "level3/version2/core" if level == 3 else "level2/version4"
        body = "\n".join(f"<listOf{name}>\n{items}</listOf{name}>" for name, items in lists.items())
        text = (
            f'<?xml version="1.0" encoding="UTF-8"?>\n<sbml xmlns="http://www.sbml.org/sbml/{namespace}" '
            f'level="{level}" version="{2 if level == 3 else 4}">\n<model id="m" {attributes}>\n{body}</model></sbml>'
        )
        return write("model.xml", re.sub(r"\{([^}]*)\}", _math, text))

    return sbml


@pytest.fixture
def by_tbua(write):
    """Imports a file and runs it: the values of these SBML ids, as [time, id]."""

    def by_tbua(path, times, ids):
        result = imported(path)
        model = tbua.load_model(write("imported.yaml", result.text))
        shown = {f"shown_{index}": result.names[id_] for index, id_ in enumerate(ids)}
        found = tbua.simulate(model, times=times, show=shown)
        assert set(found.status) == {"ok"}
        return found[list(shown)].to_numpy()

    return by_tbua


@pytest.fixture
def by_roadrunner():
    """The same from libRoadRunner, where `[S]` is a concentration."""

    def by_roadrunner(text, times, selections):
        runner = roadrunner.RoadRunner(text)
        runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-12, 1e-14
        runner.integrator.maximum_num_steps = 1_000_000
        return np.array(runner.simulate(times=list(map(float, times)), selections=selections))

    return by_roadrunner

import numpy as np
import pytest
import yaml

from tbua.expressions.parser import parse_expression
from tbua.model.study import Change, Scenario
from tbua.readers.model.file import load_model
from tbua.simulators.ode.runtime import integrate
from tbua.simulators.ode.runtime.kernel import kernel_for
from tbua.simulators.ode.slots import DONE, FOR_EXPLICIT, FOR_STIFF, STATUS, STEP_TOO_SMALL


@pytest.fixture
def ode(tmp_path):
    """A model from {compartment: (initial value, slope)} and its outcomes."""

    def build(states, outcomes, parameters=None, **sections):
        document = {
            "format": 1,
            "equations": {f"d{name}/dt": slope for name, (_, slope) in states.items()},
            "initial": {name: initial for name, (initial, _) in states.items()},
            "parameters": parameters or {"unused": 1},
            "outcomes": outcomes,
        }
        path = tmp_path / "model.yaml"
        path.write_text(yaml.safe_dump(document | sections, sort_keys=False, width=100_000))
        return load_model(path)

    return build


@pytest.fixture
def scenario():
    def build(model, **changes):
        timed = {name: change if isinstance(change, dict) else {"to": change} for name, change in changes.items()}
        return Scenario(
            "test",
            {name: Change(**c | {"to": parse_expression(c["to"], model.parameters)}) for name, c in timed.items()},
        )

    return build


@pytest.fixture
def draw():
    """Draws over a model's ranges; the first fifth lie on corners."""

    def sample(model, count):
        rng = np.random.default_rng(5)
        unit = rng.random((len(model.varying), count))
        unit[:, : count // 5] = unit[:, : count // 5].round()
        return {name: dist.quantile(u) for (name, dist), u in zip(model.varying.items(), unit, strict=True)}

    return sample


@pytest.fixture(params=["as chosen", "stiff", "scipy"])
def solver(request, monkeypatch):
    """Each solver in turn does all the work, so that each is held to the same answers."""

    def stiff_alone(batch):
        batch[STATUS][batch[STATUS] == FOR_EXPLICIT] = FOR_STIFF
        kernel_for(batch.system, stiff=True).run(batch)
        return (batch[STATUS] == DONE).all()

    def give_up(batch):
        batch[STATUS][np.isin(batch[STATUS], (FOR_EXPLICIT, FOR_STIFF))] = STEP_TOO_SMALL
        return False

    if request.param != "as chosen":
        monkeypatch.setattr(integrate, "_run_kernels", stiff_alone if request.param == "stiff" else give_up)
    return request.param

"""What the report needs to know of a model besides its tables. Stored as JSON; holds plain text only."""

from pydantic import BaseModel


class Formula(BaseModel, frozen=True):
    """`left = right`, as text, as LaTeX and as presentation MathML. Names in them are already escaped."""

    text: str
    latex: str
    mathml: str


class Flow(BaseModel, frozen=True):
    """An arrow of the flow diagram. An empty end lies outside the model: a birth or a death."""

    source: str
    target: str
    rate: str
    new_infection: bool = False


class OutcomeInfo(BaseModel, frozen=True):
    kind: str
    label: str = ""
    unit: str = ""
    higher_is_better: bool = False


class Description(BaseModel, frozen=True):
    format: int = 1
    name: str
    title: str = ""
    source: str = ""
    time_unit: str = ""
    duration: float = 0.0
    run_in: float = 0.0
    seed: int = 1
    compartments: tuple[str, ...] = ()
    infected: tuple[str, ...] = ()
    equations: tuple[Formula, ...] = ()
    definitions: tuple[Formula, ...] = ()
    r0: Formula | None = None
    r0_note: str = ""
    flows: tuple[Flow, ...] = ()
    outcomes: dict[str, OutcomeInfo] = {}  # with R0
    scenarios: dict[str, str] = {}  # name -> its changes, in words
    sweeps: dict[str, str] = {}  # name -> title
    warnings: tuple[str, ...] = ()
    units: dict[str, str] = {}  # compartment -> unit, where an outcome states it

"""What the report needs to know of a model besides its tables. Stored as JSON; holds plain text and numbers only."""

from pydantic import BaseModel

REPRODUCTION_NUMBER = "R0"  # the `kind` of an outcome that tbua derives, and whose threshold is 1

STRAIN_R0, INVASION_NUMBER = "R0 of a strain", "invasion number"  # further kinds, with the same threshold


class Formula(BaseModel, frozen=True):
    """`left = right`, as text, as LaTeX and as presentation MathML. Names in them are already escaped."""

    text: str
    latex: str
    mathml: str


class FlowInfo(BaseModel, frozen=True):
    """An arrow of the flow diagram, between two boxes. An empty end lies outside the model: a birth or a death.

    An arrow from a box to itself moves people between the strata of an array, as ageing does.
    """

    source: str
    target: str
    rate: str
    new_infection: bool = False
    name: str = ""  # where the file declares the flow


class Box(BaseModel, frozen=True):
    """A box of the flow diagram: a compartment, or a whole array of them under its bare name."""

    name: str
    label: str = ""
    sets: tuple[str, ...] = ()
    infected: bool = False
    initial: float | None = None  # of all its elements together, at the nominal values and before any run-in


class ArrayInfo(BaseModel, frozen=True):
    """An indexed compartment or parameter."""

    sets: tuple[str, ...]
    elements: tuple[str, ...]  # as tables name them: `sigma[child]`


class OutcomeInfo(BaseModel, frozen=True):
    kind: str
    label: str = ""
    unit: str = ""
    higher_is_better: bool = False
    expression: str = ""  # as written
    start: float | None = None  # the file's `from`
    end: float | None = None  # the file's `to`
    at: float | None = None
    discount: float = 0.0
    main: bool = False
    has_direction: bool = True  # False: neither more nor less is better
    strain: str = ""  # of a strain's R0 or invasion number


class StrainInfo(BaseModel, frozen=True):
    compartments: tuple[str, ...]
    is_found: bool = False  # in the equations, since the file names no strains


class TimeTableInfo(BaseModel, frozen=True):
    times: tuple[float, ...]
    values: tuple[float, ...]  # at the nominal values
    between: str = "linear"
    source: str = ""
    label: str = ""
    unit: str = ""


class ChangeInfo(BaseModel, frozen=True):
    """One change that a scenario makes."""

    name: str  # of the parameter, element or time table
    to: str  # an expression of the baseline's values
    label: str = ""
    unit: str = ""
    before: float | None = None  # both at the nominal values
    after: float | None = None
    start: float | None = None  # None: from the start of the run
    ramp: float = 0.0
    end: float | None = None


class Description(BaseModel, frozen=True):
    name: str
    title: str = ""
    source: str = ""
    time_unit: str = ""
    duration: float = 0.0
    run_in: float = 0.0  # its length; 0 where it is `steady`
    seed: int = 1
    compartments: tuple[str, ...] = ()  # every element of an array
    infected: tuple[str, ...] = ()
    equations: tuple[Formula, ...] = ()  # in indexed form, where the file has sets
    definitions: tuple[Formula, ...] = ()
    r0: Formula | None = None
    r0_note: str = ""
    periodic_scenarios: tuple[str, ...] = ()  # in which R0 is that of a cycle; the baseline too
    flows: tuple[FlowInfo, ...] = ()  # between `boxes`
    outcomes: dict[str, OutcomeInfo] = {}  # with R0
    scenarios: dict[str, str] = {}  # name -> its changes, in words
    sweeps: dict[str, str] = {}  # name -> title
    warnings: tuple[str, ...] = ()
    units: dict[str, str] = {}  # compartment -> unit, where an outcome states it
    start: float = 0.0  # the run is from `start` to `start + duration`
    steady_run_in: bool = False
    sets: dict[str, tuple[str, ...]] = {}
    arrays: dict[str, ArrayInfo] = {}  # of compartments and of parameters, by bare name
    boxes: tuple[Box, ...] = ()  # in the file's order
    labels: dict[str, str] = {}  # compartment -> label
    initial: dict[str, float] = {}  # compartment -> value at the nominal values, before any run-in
    population: float | None = None  # the people in the model at the start, after any run-in, without counters
    flow_rates: tuple[Formula, ...] = ()  # of the declared flows, which `equations` read by name
    time_tables: dict[str, TimeTableInfo] = {}
    events: dict[str, str] = {}  # name -> its times and assignments, in words
    changes: dict[str, tuple[ChangeInfo, ...]] = {}  # scenario -> its changes
    assumed: tuple[str, ...] = ()  # the varying parameters whose range is an assumption
    strains: dict[str, StrainInfo] = {}
    portraits: dict[str, bool] = {}  # the sweeps that are phase portraits -> whether every parameter is nominal

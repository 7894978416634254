"""Bounds on input, far above real use, so that a mistake is refused before it can hang or exhaust memory."""

FILE_BYTES = 2_000_000
YAML_DEPTH = 30
YAML_NODES = 200_000  # counted with every alias written out
CHARACTERS_PER_NODE = 20  # a long text counts as several

NAME_LENGTH = 100
KEY_LENGTH = 2_000  # a name with its indices
COMPARTMENTS = 10_000
PARAMETERS = 10_000
DEFINITIONS = 10_000
OUTCOMES = 2_000
STRAINS = 50
SETS = 100
INDICES = 10  # of one name
ELEMENTS = 250_000  # of one array or sum; and of all `where` names, flows and tables together
EVENTS = 1_000
ROUNDS = 100_000  # of one event in a run, between two changes to its schedule
TIMES = 100_000  # of one time table

EXPRESSION_LENGTH = 50_000
BRACKET_DEPTH = 40
EXPRESSION_DEPTH = 80  # this and the next two: with every `where` name written out
EXPRESSION_NODES = 200_000
MODEL_NODES = 20_000_000
MODEL_TERMS = 1_000_000  # terms and factors combined while a model is read
EXPONENT = 1_000
NUMBER_DIGITS = 400
OPERATION_SECONDS = 1.0  # of CPU, for one sign or function in a deeply nested expression

STUDY_ENTRIES = 1_000  # models; and of one model, scenarios, figures and groups, each
LEVERS = 30  # of one problem to optimise
STRATEGY_LEVERS = 6  # where each subset is optimised too
CONTROLLED_COMPARTMENTS = 200  # that can reach the objective of a problem with controls
CURVES = 100
SERIES_ORDER = 100
SAMPLES = 2**30
SMALL_DESIGN = 1_000_000  # Morris and eFAST, whose designs SALib builds whole

TABLE_ROWS = 10_000
TABLE_COLUMNS = 100
SHEETS = 50
WORKBOOK_BYTES = 5_000_000  # unpacked

PROBLEMS_SHOWN = 50

"""Terms as MathML."""

from tbua.sbml.event_times import TIME_FUNCTIONS
from tbua.sbml.exporting.formulas import PIECEWISE
from tbua.sbml.terms import COMPARISONS, ONE, TIME, ZERO, Term, call, number, number_text, product

_ELEMENTS = {"+": "plus", "-": "minus", "*": "times", "^": "power", "log": "ln", "log10": "log", "sqrt": "root"}
_ELEMENTS |= {"asin": "arcsin", "acos": "arccos", "atan": "arctan", "ceil": "ceiling"}
_ELEMENTS |= {"<": "lt", "<=": "leq", ">": "gt", ">=": "geq", "==": "eq", "!=": "neq"}
_TIME = '<csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">t</csymbol>'


def mathml(term: Term, is_condition: bool = False) -> str:
    content = _condition(term) if is_condition else _value(term)
    return f'<math xmlns="http://www.w3.org/1998/Math/MathML">{content}</math>'


def _apply(element: str, *parts: str) -> str:
    return f"<apply><{element}/>{''.join(parts)}</apply>"


def _value(term: Term) -> str:
    parts = term.parts
    match term.kind:
        case "number":
            return f"<cn>{number_text(term.value)}</cn>"
        case "name":
            return _TIME if term == TIME else f"<ci>{term.name}</ci>"
        case "/":
            return _apply("divide", _value(ONE), _value(parts[0]))
        case "*" if below := [part.parts[0] for part in parts if part.kind == "/"]:
            return _apply(
                "divide", _value(product(*(part for part in parts if part.kind != "/"))), _value(product(*below))
            )
        case "log2":
            return _value(call("log", parts[0]) / call("log", number(2)))
        case "ifelse":
            return _piecewise(parts[1], parts[0], parts[2])
        case kind if kind == PIECEWISE:
            return _piecewise(*parts)
        case kind if kind in TIME_FUNCTIONS:
            return f"<apply><ci>{kind}</ci>{''.join(map(_value, parts))}</apply>"
        case "lambda":
            arguments = "".join(f"<bvar>{_value(part)}</bvar>" for part in parts[:-1])
            return f"<lambda>{arguments}{_value(parts[-1])}</lambda>"
        case kind if kind in COMPARISONS:  # not every simulator takes true for 1
            return _piecewise(ONE, term, ZERO)
    return _apply(_ELEMENTS.get(term.kind, term.kind), *map(_value, parts))


def _condition(term: Term) -> str:
    if term.is_number:
        return "<true/>" if term.value else "<false/>"
    if term.kind in COMPARISONS:
        return _apply(_ELEMENTS[term.kind], *map(_value, term.parts))
    if term.is_boolean:
        return _apply("and" if term.kind == "*" else "or", *map(_condition, term.parts))
    return _apply("neq", _value(term), _value(ZERO))


def _piecewise(*parts: Term) -> str:
    pairs = zip(parts[:-1:2], parts[1::2], strict=True)
    pieces = "".join(f"<piece>{_value(value)}{_condition(condition)}</piece>" for value, condition in pairs)
    return f"<piecewise>{pieces}<otherwise>{_value(parts[-1])}</otherwise></piecewise>"

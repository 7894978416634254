"""Formulas in LaTeX and in the MathML that browsers render natively (MathML Core)."""

import html
import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import pairwise

import sympy as sp

from tbua.expressions.functions import Total, symbol
from tbua.model.model import Model
from tbua.results.description import Formula
from tbua.results.greek import GREEK
from tbua.results.typeset import NAUGHT, STAR, split_name
from tbua.symbolic.printing.notation import Notation

_GREEK_COMMANDS = {letter: f"\\{name}" for name, letter in GREEK.items()} | {"ο": "o"}
_ESCAPES = {sign: f"\\{sign}" for sign in "_%&#$"} | {"′": "$'$", "<": "$<$", ">": "$>$"}
# Words side by side would run together, and a word before a bracket would read as a function.
_WORD, _BRACKET = re.compile(r"(<msub>)?<mi>[^<]{2}"), re.compile(r"<mrow><mo [^>]*>\(")
_LINE_LENGTH = 90  # characters of text
# In characters. A plain article's line holds about 65, and TeX cannot break a fraction, a root or a tall bracket.
_WIDEST_PIECE, _WIDEST_BRACKET, _WIDEST_MATRIX = 52, 26, 56
_COMMAND, _SCRIPT = re.compile(r"\\[a-zA-Z]+ ?"), re.compile(r"[_^]\{([^{}]*)\}")
_UNSEEN = re.compile(r"\\(?:left|right|[bB]ig[lr]?|frac|textrm|mathrm|allowbreak)(?![a-zA-Z]) ?|\\[,!]")
_LATEX_SIGNS = {"<=": r"\le", ">=": r"\ge", "==": "=", "!=": r"\ne"}
_MATHML_SIGNS = {"<": "&lt;", ">": "&gt;", "<=": "≤", ">=": "≥", "==": "=", "!=": "≠"}


class _Typeset(Notation):
    """What LaTeX and MathML share: a fraction bar and a raised exponent need no brackets."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        names = [*model.parameters, *model.definitions, *model.compartments]
        looks = Counter(map(split_name, names))
        self._alike = {name for name in names if looks[split_name(name)] > 1}

    def parts(self, name: str) -> tuple[str, str]:
        # tau1 and tau_1 in one model must not look the same.
        return (name, "") if name in self._alike else split_name(name)

    def summand(self, body: sp.Expr) -> str:
        return self.bracket(self(body)) if body.is_Add else self(body)

    def factors(self, factors: Sequence[sp.Expr]) -> str:
        # A ∑ reaches to the end of its product, so one that is not last is bracketed.
        *others, last = factors or [sp.S.One]
        texts = [self.bracket(self.factor(x)) if type(x) is Total else self.factor(x) for x in others]
        return self.product([*texts, self.factor(last)])

    def bare(self, factors: Sequence[sp.Expr]) -> str:
        return self(factors[0]) if len(factors) == 1 and factors[0].is_Add else self.factors(factors)


def _width(latex: str) -> float:
    """Return roughly how many characters wide some LaTeX is, with each fraction laid on one line."""
    plain = _SCRIPT.sub(lambda match: "x" * math.ceil(0.7 * len(match[1])), _COMMAND.sub("x", _UNSEEN.sub("", latex)))
    return len(re.sub("[{}_^]", "", plain)) + 0.3 * latex.count(r"\,")


class Latex(_Typeset):
    """Whatever is too wide for a line is written so that TeX can break it."""

    def name(self, name: str) -> str:
        if name.endswith((STAR, NAUGHT)):
            return f"{self.name(name[:-1])}^{{{'*' if name[-1] == STAR else 0}}}"
        base, subscript = self.parts(name)
        return self._letters(base) + (f"_{{{self._letters(subscript)}}}" if subscript else "")

    def _letters(self, text: str) -> str:
        if text in _GREEK_COMMANDS or re.fullmatch(r"[A-Za-z]|[0-9,]+", text):
            return _GREEK_COMMANDS.get(text, text)
        escapes = {letter: f"${command}$" for letter, command in _GREEK_COMMANDS.items()} | _ESCAPES
        return rf"\textrm{{{''.join(escapes.get(letter, letter) for letter in text)}}}"

    def number(self, digits: str) -> str:
        mantissa, _, exponent = digits.partition("e")
        return rf"{mantissa} \times 10^{{{exponent}}}" if exponent else mantissa

    def bracket(self, inner: str) -> str:
        if _width(inner) <= _WIDEST_BRACKET:
            return rf"\left({inner}\right)"
        big = "Big" if r"\frac" in inner or r"\sum" in inner else "big"
        return rf"\{big}l({inner}\{big}r)"

    def product(self, factors: Sequence[str]) -> str:
        def needs_dot(left: str, right: str) -> bool:
            is_word_or_bracket = right.startswith((r"\textrm", r"\mathrm", r"\left(", r"\bigl(", r"\Bigl("))
            return right[0].isdigit() or (left.startswith(r"\textrm") and is_word_or_bracket)

        gap = r"\," if sum(map(_width, factors)) <= _WIDEST_BRACKET else r"\,\allowbreak "
        return factors[0] + "".join((r" \cdot " if needs_dot(a, b) else gap) + b for a, b in pairwise(factors))

    def fraction(self, above: Sequence[sp.Expr], below: Sequence[sp.Expr]) -> str:
        top, bottom = self.bare(above), self.bare(below)
        if max(_width(top), _width(bottom)) <= _WIDEST_PIECE:
            return rf"\frac{{{top}}}{{{bottom}}}"
        divisor = self.bracket(bottom) if len(below) > 1 else self.factors(below)
        return rf"{self.factors(above)}\big/\allowbreak {divisor}"

    def power(self, base: str, exponent: sp.Expr) -> str:
        return f"{base if base.endswith('igr)') else f'{{{base}}}'}^{{{self(exponent)}}}"

    def call(self, function: str, arguments: Sequence[str]) -> str:
        inner = (", " if sum(map(_width, arguments)) <= _WIDEST_BRACKET else r",\allowbreak ").join(arguments)
        special = {"sqrt": rf"\sqrt{{{inner}}}", "abs": rf"\left|{inner}\right|"}
        if _width(inner) > _WIDEST_PIECE:
            special = {"sqrt": f"{self.bracket(inner)}^{{1/2}}", "abs": rf"\bigl|{inner}\bigr|"}
        return special.get(function, rf"\mathrm{{{function}}}{self.bracket(inner)}")

    def comparison(self, sign: str, left: str, right: str) -> str:
        inner = f"{left} {_LATEX_SIGNS.get(sign, sign)} {right}"
        return rf"\left[{inner}\right]" if _width(inner) <= _WIDEST_PIECE else rf"\bigl[{inner}\bigr]"

    def total(self, body: sp.Expr, loops: Sequence[tuple[str, str]]) -> str:
        signs = [rf"\sum_{{{self._letters(index)} \in {self._letters(name)}}} " for index, name in loops]
        return "".join(signs or [r"\sum "]) + self.summand(body)


class MathML(_Typeset):
    plus, minus, negative = "<mo>+</mo>", "<mo>−</mo>", "<mo>−</mo>"

    def name(self, name: str) -> str:
        if name.endswith((STAR, NAUGHT)):
            return f"<msup>{self.name(name[:-1])}{f'<mo>{STAR}</mo>' if name[-1] == STAR else '<mn>0</mn>'}</msup>"
        base, subscript = self.parts(name)
        return f"<msub>{self._letters(base)}{self._letters(subscript)}</msub>" if subscript else self._letters(base)

    def _letters(self, text: str) -> str:
        if text.isdigit():
            return f"<mn>{text}</mn>"
        # A browser slants a single letter and leaves a word upright; print has capital Greek upright too.
        upright = ' mathvariant="normal"' if text in _GREEK_COMMANDS and text.isupper() else ""
        return f"<mi{upright}>{html.escape(text)}</mi>"

    def number(self, digits: str) -> str:
        mantissa, _, exponent = digits.partition("e")
        scale = f"<mo>×</mo><msup><mn>10</mn><mn>{exponent.replace('-', '−')}</mn></msup>" if exponent else ""
        return f"<mn>{mantissa}</mn>{scale}"

    def bracket(self, inner: str) -> str:
        return self._fence("(", inner, ")")

    def _fence(self, left: str, inner: str, right: str) -> str:
        tall = "true" if "<mfrac>" in inner or "<msqrt>" in inner else "false"
        opening, closing = (f'<mo stretchy="{tall}" lspace="0" rspace="0">{sign}</mo>' for sign in (left, right))
        return f"<mrow>{opening}<mrow>{inner}</mrow>{closing}</mrow>"

    def product(self, factors: Sequence[str]) -> str:
        gap = '<mo lspace="0" rspace="0.17em">\u2062</mo>'

        def needs_dot(left: str, right: str) -> bool:
            is_number = right.removeprefix("<msup><mrow>").startswith("<mn>")
            return is_number or bool(_WORD.match(left) and (_WORD.match(right) or _BRACKET.match(right)))

        return factors[0] + "".join(("<mo>·</mo>" if needs_dot(a, b) else gap) + b for a, b in pairwise(factors))

    def fraction(self, above: Sequence[sp.Expr], below: Sequence[sp.Expr]) -> str:
        return f"<mfrac><mrow>{self.bare(above)}</mrow><mrow>{self.bare(below)}</mrow></mfrac>"

    def power(self, base: str, exponent: sp.Expr) -> str:
        return f"<msup><mrow>{base}</mrow><mrow>{self(exponent)}</mrow></msup>"

    def call(self, function: str, arguments: Sequence[str]) -> str:
        inner = "<mo>,</mo>".join(f"<mrow>{argument}</mrow>" for argument in arguments)
        special = {"sqrt": f"<msqrt>{inner}</msqrt>", "abs": self._fence("|", inner, "|")}
        return special.get(function, f"<mi>{function}</mi>{self.bracket(inner)}")

    def comparison(self, sign: str, left: str, right: str) -> str:
        return self._fence("[", f"{left}<mo>{_MATHML_SIGNS[sign]}</mo>{right}", "]")

    def total(self, body: sp.Expr, loops: Sequence[tuple[str, str]]) -> str:
        ranges = [f"<mrow>{self._letters(index)}<mo>∈</mo>{self._letters(name)}</mrow>" for index, name in loops]
        signs = [f"<munder><mo>∑</mo>{each}</munder>" for each in ranges] or ['<mo largeop="false">∑</mo>']
        return f"<mrow>{''.join(signs)}{self.summand(body)}</mrow>"


class Typesetter:
    """A model's formulas in all three notations."""

    def __init__(self, model: Model) -> None:
        self._text, self._latex, self._mathml = Notation(model), Latex(model), MathML(model)

    def definition(self, name: str, expression: sp.Expr) -> Formula:
        return self._equation(name, self._latex.name(name), self._mathml.name(name), expression)

    def all_equal(self, names: Sequence[str], expression: sp.Expr) -> Formula:
        latex, mathml = " = ".join(map(self._latex.name, names)), "<mo>=</mo>".join(map(self._mathml.name, names))
        return self._equation(" = ".join(names), latex, mathml, expression)

    def matrix(self, name: str, rows: Sequence[Sequence[sp.Expr]]) -> list[Formula]:
        """Write a matrix, then the entries that are too wide to stand in it. It calls those by their places."""
        cells = {(i, j): x for i, row in enumerate(rows, 1) for j, x in enumerate(row, 1)}
        places, named = range(1, len(rows) + 1), dict[str, sp.Expr]()
        widths = {place: self._width(x) for place, x in cells.items()}
        for i, j in sorted(cells, key=lambda place: -widths[place]):
            fits = sum(max(widths[row, column] for row in places) + 2 for column in places) <= _WIDEST_MATRIX
            if fits or widths[i, j] <= 4:
                break
            named[f"{name}_{i}_{j}"], cells[i, j], widths[i, j] = cells[i, j], symbol(f"{name}_{i}_{j}"), 4
        text, latex, mathml = (
            [[write(cells[i, j]) for j in places] for i in places] for write in (self._text, self._latex, self._mathml)
        )
        style, columns = (r"\scriptstyle", r"@{\,}c") if len(rows) > 9 else (r"\displaystyle", "c")
        lines = r" \\[1ex] ".join(" & ".join(f"{style} {x}" for x in row) for row in latex)
        table = "".join(f"<mtr>{''.join(f'<mtd>{x}</mtd>' for x in row)}</mtr>" for row in mathml)
        whole = Formula(
            text=f"{name} = [{'; '.join(map(', '.join, text))}]",
            latex=rf"{name} = \left(\begin{{array}}{{{columns * len(rows)}}} {lines} \end{{array}}\right)",
            mathml=f'<math displaystyle="true"><mi>{name}</mi><mo>=</mo>'
            f'<mrow><mo>(</mo><mtable displaystyle="true">{table}</mtable><mo>)</mo></mrow></math>',
        )
        return [whole, *(self.definition(left, named[left]) for left in sorted(named))]

    def _width(self, entry: sp.Expr) -> float:
        return max(_width(self._latex(side)) for side in sp.fraction(entry))

    def flow(self, name: str, source: str, target: str, rate: sp.Expr) -> Formula:
        """Write `source → target: name = rate`, with nothing for an end that lies outside the model."""
        latex = [_side(end, self._latex.name, r"{}\,", " + ") for end in (source, target)]
        mathml = [_side(end, self._mathml.name, "<mn>{}</mn>", "<mo>+</mo>") for end in (source, target)]
        return self._equation(
            f"{source} → {target}".strip() + f": {name}",
            rf"{{{latex[0]}}} \to {{{latex[1]}}}:\quad {self._latex.name(name)}",
            f'{mathml[0]}<mo>→</mo>{mathml[1]}<mo lspace="0" rspace="1em">:</mo>{self._mathml.name(name)}',
            rate,
        )

    def rate_of_change(self, name: str, expression: sp.Expr) -> Formula:
        d = '<mi mathvariant="normal">d</mi>'
        latex = rf"\frac{{\mathrm{{d}}{self._latex.name(name)}}}{{\mathrm{{d}}t}}"
        mathml = f"<mfrac><mrow>{d}{self._mathml.name(name)}</mrow><mrow>{d}<mi>t</mi></mrow></mfrac>"
        return self._equation(f"d{name}/dt", latex, mathml, expression)

    def _equation(self, text: str, latex: str, mathml: str, right: sp.Expr) -> Formula:
        return Formula(
            text=f"{text} = {self._text(right)}",
            latex=f"{latex} = {self._latex(right)}",
            mathml=f'<math displaystyle="true">{self._in_lines(mathml, right)}</math>',
        )

    def _in_lines(self, left: str, right: sp.Expr) -> str:
        """Write an equation in MathML. A browser does not break a formula, so a long sum is set as rows of a table."""
        lines, length = [""], 0
        for text, term in zip(self._text.terms(right), self._mathml.terms(right), strict=True):
            if length and length + len(text) > _LINE_LENGTH:
                lines, length = [*lines, "<mspace/>"], 0
            lines[-1] += term
            length += len(text)
        if len(lines) == 1:
            return f"{left}<mo>=</mo><mrow>{lines[0]}</mrow>"
        # Chromium aligns cells by style alone, and Firefox by the attribute.
        cell = '<mtd columnalign="left" style="text-align: -webkit-left">'
        starts = [f"{left}<mo>=</mo>", *[""] * (len(lines) - 1)]
        rows = (f"<mtr><mtd>{start}</mtd>{cell}{line}</mtd></mtr>" for start, line in zip(starts, lines, strict=True))
        return f'<mtable displaystyle="true">{"".join(rows)}</mtable>'


def _side(text: str, name: Callable[[str], str], number: str, plus: str) -> str:
    """Write one end of a flow, which may be a sum such as `2 P + Q`. `number` is the format of a count."""
    terms = re.findall(r"(\d*)[\s*]*([^\W\d]\w*(?:\[[^\]]*\])?)", text)
    return plus.join((number.format(count) if count else "") + name(compartment) for count, compartment in terms)

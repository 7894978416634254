"""Tables as LaTeX that pdflatex compiles with amsmath, booktabs, array and longtable alone, in any font encoding."""

import math
import re
import unicodedata

from tbua.report.formulas import FormulaGroup
from tbua.report.table import Cell, Table
from tbua.report.text.symbols import LEVER_SIGN, SUBSCRIPTS, SUPERSCRIPTS, as_plain, render
from tbua.results.greek import GREEK
from tbua.results.typeset import split_name

PREAMBLE = "\\usepackage{amsmath,array,booktabs,longtable}"
GRAPHICS = "\\usepackage{graphicx}"
_MOST_LINES_IN_A_FLOAT = 42
_LINE_LENGTH, _LONGEST_WORD = 85, 16  # characters at footnote size, on a narrow page
_WIDEST = 110  # characters at script size, on a wide page
_EM_PER_CHARACTER = 0.52
_RELATIVE_WIDTHS = {**dict.fromkeys("−×⁻", 1.55), **dict.fromkeys("., ", 0.65), **dict.fromkeys("()t", 0.8)}

_MATHS = {letter: f"\\{name}" for name, letter in GREEK.items()} | {
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΥΧο", (f"\\mathrm{{{letter}}}" for letter in "ABEZHIKMNOPTYXo"), strict=True)),
    **{"ε": "\\varepsilon", "ϵ": "\\epsilon", "φ": "\\varphi", "ϕ": "\\phi", "ϑ": "\\vartheta", "µ": "\\mu"},
    **{"−": "-", "×": "{\\times}", "·": "{\\cdot}", "±": "\\pm", "÷": "\\div", "∞": "\\infty", "°": "^\\circ"},
    **{"≤": "\\leq", "≥": "\\geq", "≠": "\\neq", "≈": "\\approx", "→": "\\rightarrow", "∂": "\\partial", "√": "\\surd"},
    **{"<": "<", ">": ">", "|": "|", "\\": "\\backslash", "{": "\\{", "}": "\\}", "$": "\\$", "~": "\\sim", "′": "'"},
    LEVER_SIGN: "\\diamond",
    "§": "\\mathsection",
}
_WORDS = {
    **{sign: f"\\{sign}" for sign in "%&#_"},
    **{sign: f"{{{sign}}}" for sign in "[]*"},  # after a row's end, these would be read as its options
    **{"^": "\\^{}", '"': "''", "`": "`{}", "“": "``", "”": "''", "‘": "`", "’": "'", "…": "\\ldots{}"},
    **{"–": "\\textendash{}", "—": "\\textemdash{}", "¿": "?`", "¡": "!`", "£": "\\pounds{}", "€": "\\texteuro{}"},
    **{
        letter: f"\\{name}{{}}"
        for letter, name in zip("ßæÆœŒøØłŁı", ["ss", "ae", "AE", "oe", "OE", "o", "O", "l", "L", "i"], strict=True)
    },
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327\u0328",
        "`'^~=u.\"rHvdcc",
        strict=True,
    )
)
_SCRIPTS = {"_": {small: plain for plain, small in SUBSCRIPTS.items()}, "^": {s: p for p, s in SUPERSCRIPTS.items()}}
_PIECE = re.compile(f"[{''.join(SUBSCRIPTS.values())}]+|[{''.join(SUPERSCRIPTS.values())}]+|-(?=-)|.")
_BREAKS = "/_*·+,)"  # a long formula or address may break after these
_MAY_BREAK = "\\penalty200{}"  # but a space is the better place


def _character(piece: str) -> str:
    for sign, plain in _SCRIPTS.items():
        if piece[0] in plain:
            return f"${{}}{sign}{{{''.join(map(plain.__getitem__, piece))}}}$"
    if piece in _MATHS:
        return f"${_MATHS[piece]}$"
    if piece in _WORDS or piece.isascii():
        return _WORDS.get(piece, piece)
    base, *marks = list(unicodedata.normalize("NFD", piece))
    if marks and all(mark in _ACCENTS for mark in marks) and (base.isascii() or base in _MATHS):
        written = _character(base)
        for mark in marks if base.isascii() else ():
            written = f"\\{_ACCENTS[mark]}{{{written}}}"
        return written
    # pdflatex has no font for it and shows its code; XeLaTeX and LuaLaTeX get the character.
    return f"\\ifdefined\\Umathchar {piece}\\else{{[U+{ord(piece):04X}]}}\\fi{_MAY_BREAK}"


def _escape(words: str) -> str:
    written = []
    for match in _PIECE.finditer(words):
        piece, following = match[0], words[match.end() : match.end() + 1]
        written.append(_character(piece) + ("{}" if piece == following == "-" else ""))
        if (
            piece in _BREAKS
            and following != " "
            and not (piece == "," and following.isdigit())
            and piece + following != ")"
        ):
            written.append(_MAY_BREAK)
    return "".join(written)


def _symbol(name: str) -> str:
    letter, subscript = split_name(name)
    below = f"_{{{subscript}}}" if subscript.isdigit() else f"_{{\\mathrm{{{subscript}}}}}" if subscript else ""
    if letter.isascii() or letter in _MATHS:
        return f"${_MATHS.get(letter, letter)}{below}$"
    return _character(letter) + (f"${{}}{below}$" if below else "")


def as_latex(text: str) -> str:
    return render(text, _escape, _symbol)


def _cell(cell: Cell, breaks_intervals: bool) -> str:
    marks = f"$^{{\\mathrm{{{cell.footnotes}}}}}$" if cell.footnotes else ""
    interval = "".join(f" \\mbox{{{as_latex(piece)}}}" for piece in _pieces(cell, breaks_intervals))
    interval = f"\\endgraf{interval}" if interval and breaks_intervals else interval
    indent = "\\quad " if cell.tone == "element" else ""
    return indent + as_latex(cell.text).replace(" $\\diamond$", "~$\\diamond$") + interval + marks


def _pieces(cell: Cell, breaks_intervals: bool) -> list[str]:
    """Return the parts of a cell's interval that a line never breaks: all of it, or each end."""
    whole = [f"({cell.interval})"] if cell.interval else []
    return re.split("(?<= to) ", whole[0]) if whole and breaks_intervals else whole


def _length(interval: str) -> float:
    """Return an interval's width in average characters. It cannot be broken, so it is measured closely."""
    return sum(_RELATIVE_WIDTHS.get(character, 1.0) for character in interval)


def _needs(table: Table, breaks_intervals: bool) -> tuple[list[float], list[float]]:
    """Return each column's longest word or interval, in characters, and its share of the rest of the line."""
    least, more = [], []
    for place, heading in enumerate(table.columns):
        cells = [row[place] for row in table.rows]
        texts = [as_plain(cell.in_full) + cell.footnotes for cell in cells]
        words = [word for text in (*texts, as_plain(heading)) for word in text.split()]
        intervals = [_length(x + cell.footnotes) for cell in cells for x in _pieces(cell, breaks_intervals)]
        least.append(max([min(_LONGEST_WORD, max(map(len, words))) + 1.0, *intervals]))
        typical = (max(map(len, texts)) + 2 * sum(map(len, texts)) / len(texts)) / 3
        more.append(max(0.5, min(_LINE_LENGTH, typical) - least[-1]))
    return least, [wish / sum(more) for wish in more]


def _layout(table: Table, least: list[float], shares: list[float]) -> str:
    """Return the column specification, with widths as parts of the line, so that the table fits any page."""
    widths = [round(_EM_PER_CHARACTER * characters, 1) for characters in least]
    spare = f"\\dimexpr\\linewidth-{2 * len(least) - 2}\\tabcolsep-{sum(widths):.1f}em\\relax"
    columns = [
        f">{{\\ragged{'left' if align == 'number' else 'right'}\\arraybackslash}}"
        f"p{{\\dimexpr{width}em+{int(1000 * share) / 1000}{spare}\\relax}}"
        for align, width, share in zip(table.columns.values(), widths, shares, strict=True)
    ]
    return "{@{}%\n  " + "%\n  ".join(columns) + "@{}}"


def _type_size(least: list[float]) -> str:
    """Return the LaTeX that sets footnote size, or smaller on a page where the columns would not fit."""
    needed = f"\\dimexpr{_EM_PER_CHARACTER * sum(least):.1f}em+{2 * len(least) - 2}\\tabcolsep\\relax"
    smaller = "".join(f"\\ifdim{needed}>\\linewidth\\{size}\\fi" for size in ("scriptsize", "tiny"))
    return f"\\footnotesize\\setlength{{\\tabcolsep}}{{3pt}}{smaller}"


def _foot(table: Table) -> list[str]:
    remarks = [as_latex(remark) for remark in table.remarks]
    remarks += [f"$^{{\\mathrm{{{letter}}}}}$\\,{as_latex(text)}" for text, letter in table.footnotes.items()]
    return ["\\par\\smallskip{\\raggedright\\noindent", *remarks, "\\par}"] if remarks else []


def latex_table(table: Table, caption: str, label: str) -> str:
    """Return the table as a LaTeX float, or as a longtable if it is too long for one."""
    breaks_intervals = sum(_needs(table, False)[0]) > _WIDEST
    least, shares = _needs(table, breaks_intervals)
    spare = max(0.0, _LINE_LENGTH - sum(least))
    lengths = [characters + share * spare for characters, share in zip(least, shares, strict=True)]
    layout, title = _layout(table, least, shares), f"\\caption{{{as_latex(caption)}}}\\label{{{label}}}"
    size = _type_size(least)
    head = ["\\toprule", " & ".join(map(as_latex, table.columns)) + " \\\\", "\\midrule"]
    body = [" & ".join(_cell(cell, breaks_intervals) for cell in row) + " \\\\" for row in table.rows]
    heights = [max((len(c.in_full) + 1) / length for c, length in zip(row, lengths, strict=True)) for row in table.rows]
    if sum(map(math.ceil, heights)) + len(table.footnotes) <= _MOST_LINES_IN_A_FLOAT:
        opening = ["\\begin{table}[!htbp]", title, f"\\smallskip{size}", f"\\begin{{tabular}}{layout}", *head]
        closing = ["\\bottomrule", "\\end{tabular}", *_foot(table), "\\end{table}"]
    else:
        opening = [f"\\begingroup{size}\\setlength{{\\LTpost}}{{0pt}}", f"\\begin{{longtable}}{layout}", f"{title}\\\\"]
        opening += [*head, "\\endfirsthead", *head, "\\endhead", "\\bottomrule", "\\endfoot"]
        closing = ["\\end{longtable}", *_foot(table), "\\endgroup"]
    return "\n".join([*opening, *body, *closing]) + "\n"


def latex_formulas(group: FormulaGroup) -> str:
    """Return the words and their formulas. These are set inline, so that TeX breaks a long one at its signs."""
    # A break inside a product is the last resort.
    written = (formula.latex.replace("\\allowbreak", "\\penalty900") for formula in group.formulas)
    lines = (f"\\hangindent=3em $\\displaystyle {latex}$\\par\\smallskip" for latex in written)
    # No list environment, which would let a page end between the words and their formulas.
    opening = [
        f"\\noindent {as_latex(group.words)}\\par\\nobreak\\medskip",
        "{\\raggedright\\lineskiplimit=3pt\\lineskip=4pt",
    ]
    return "\n".join([*opening, *lines, "}\\medskip"]) + "\n"


def latex_figure(path: str, caption: str, label: str) -> str:
    """Return a float of the figure as wide as the page allows."""
    picture = f"\\includegraphics[width=\\linewidth,height=0.8\\textheight,keepaspectratio]{{{path}}}"
    title = f"\\caption{{{as_latex(caption)}}}\\label{{{label}}}"
    return "\n".join(["\\begin{figure}[!htbp]\\centering", picture, title, "\\end{figure}"]) + "\n"


def latex_heading(text: str) -> str:
    return f"\\subsection*{{{as_latex(text)}}}\n"


def latex_document(parts: list[str]) -> str:
    opening = ["\\documentclass[a4paper]{article}", "\\usepackage[margin=2cm]{geometry}", PREAMBLE, "\\begin{document}"]
    return "\n".join([*opening, "\\clearpage\n".join(parts) or "No tables.", "\\end{document}"]) + "\n"

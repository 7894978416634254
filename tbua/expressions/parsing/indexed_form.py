"""An expression as its author wrote it, for printing: with its indices, and the names of its functions."""

import sympy as sp

from tbua.expressions.arithmetic import Arithmetic
from tbua.expressions.calls import COMPOSITE
from tbua.expressions.functions import SMOOTH, Call, Total, symbol
from tbua.expressions.names import canonical
from tbua.expressions.parsing.syntax import Name, Numeral, Sum, SyntaxNode
from tbua.expressions.parsing.vocabulary import Vocabulary
from tbua.expressions.strata import element_name

_UNEVALUATED = {function.name: function for function in SMOOTH}


def indexed_form(node: SyntaxNode, vocabulary: Vocabulary, arithmetic: Arithmetic) -> sp.Expr:
    """Return a syntax tree as an expression to print, which may hold Call and Total, and cannot be evaluated.

    Its symbols are named like `C[age,b]` and `E[age,*]`.
    """

    def shown(node: SyntaxNode) -> sp.Expr:
        match node:
            case Numeral(value):
                return value
            case Name(text, indices, argument):
                name = vocabulary.strata.array_named(text) or vocabulary.names.get(canonical(text), text)
                head = symbol(element_name(name, [word.replace(" + ", "+") for word in indices or ()]))
                return head if argument is None else Call(head, shown(argument))
            case Sum(body, loops):
                return Total(shown(body), *(symbol(f"{index} in {set_name}") for index, set_name in loops))
        operands = [shown(operand) for operand in node.operands]
        match node.sign:
            case "+":
                return arithmetic.add(operands)
            case "*":
                return arithmetic.multiply(operands)
            case "^":
                return arithmetic.power(*operands)
            case "-":
                return -operands[0]
        is_constant = node.sign in _UNEVALUATED and not arithmetic.shape(operands[0]).names
        if node.sign in COMPOSITE or is_constant:
            return Call(symbol(node.sign), *operands)
        return arithmetic.call(node.sign, operands)

    return shown(node)

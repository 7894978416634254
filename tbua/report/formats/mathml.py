"""Long sums in MathML, cut into pieces between which a line can break. Browsers do not break a formula themselves."""

from xml.etree import ElementTree

from tbua.results.description import Formula

_LONGEST_WHOLE = 80  # characters of the formula's text


def breakable(formula: Formula) -> str:
    """Return the formula as one `math` element; a long one as an element for each term on its right."""
    if len(formula.text) <= _LONGEST_WHOLE:
        return formula.mathml
    root = ElementTree.fromstring(formula.mathml)
    if root[-1].tag != "mrow":
        return formula.mathml
    pieces = [ElementTree.Element("math", root.attrib)]
    pieces[0].extend(root[:-1])
    for place, element in enumerate(root[-1]):
        if element.tag == "mo" and element.text in ("+", "−"):
            element.set("form", "infix" if place else "prefix")
            if place:
                pieces.append(ElementTree.Element("math", root.attrib))
        pieces[-1].append(element)
    return "<wbr>".join(ElementTree.tostring(piece, "unicode", short_empty_elements=False) for piece in pieces)

"""The HTML templates. Every value is escaped unless a filter here has made it safe."""

import functools
import math
import re
from typing import TYPE_CHECKING

from tbua.report.formats.markup import as_html
from tbua.report.formats.mathml import breakable
from tbua.report.text.symbols import as_plain, counted, listed

if TYPE_CHECKING:
    from jinja2 import Environment


@functools.cache
def _environment() -> "Environment":
    from jinja2 import Environment, PackageLoader, StrictUndefined
    from markupsafe import Markup

    environment = Environment(
        loader=PackageLoader("tbua.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["typeset"] = lambda text: Markup(as_html(text))
    # A message quotes a name in backticks.
    environment.filters["message"] = lambda text: Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", as_html(text)))
    environment.filters["mathml"] = lambda formula: Markup(breakable(formula))  # the analysis has escaped its names
    environment.filters["plain"] = as_plain
    environment.filters["listed"], environment.filters["counted"] = listed, counted
    environment.filters["css_text"] = lambda text: "".join(c if c.isalnum() else f"\\{ord(c):06x}" for c in text)
    environment.tests["finite"] = math.isfinite
    return environment


def render_template(name: str, **values: object) -> str:
    return _environment().get_template(name).render(values)

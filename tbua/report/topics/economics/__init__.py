"""Private. Which option to choose, how sure that is, and what is worth measuring."""

from collections.abc import Callable, Iterable
from itertools import chain
from typing import TypeVar

from tbua.report.topic import Topic
from tbua.report.topics.economics import contents, findings, horizons, studies

View = TypeVar("View")
Item = TypeVar("Item")


def chained(*parts: Callable[[View], Iterable[Item]]) -> Callable[[View], Iterable[Item]]:
    return lambda view: chain.from_iterable(part(view) for part in parts)


TOPIC = Topic(
    position=70,
    heading="Costs and the value of information",
    label="Choice",
    subject="economics",
    plots=chained(contents.plots, studies.plots),
    tables=chained(contents.tables, horizons.tables, studies.tables),
    findings=chained(findings.findings, horizons.findings, studies.findings),
    cautions=findings.cautions,
    methods=chained(findings.methods, studies.methods),
)

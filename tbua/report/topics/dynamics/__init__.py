"""Private. Equilibria, bifurcations, series and single runs."""

from tbua.report.topic import Topic
from tbua.report.topics.dynamics import contents, findings

TOPIC = Topic(
    position=80,
    heading="Equilibria and simulations",
    label="Dynamics",
    subject="dynamics",
    plots=contents.plots,
    tables=contents.tables,
    findings=findings.findings,
    methods=findings.methods,
)

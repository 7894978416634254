"""Private. Equilibria, bifurcations, series and single runs."""

from tbua.report.topic import Topic
from tbua.report.topics.dynamics import contents, derivations, findings

TOPIC = Topic(
    position=80,
    heading="Equilibria and simulations",
    label="Dynamics",
    subject="dynamics",
    plots=contents.plots,
    tables=contents.tables,
    formulas=derivations.formulas,
    findings=findings.findings,
    methods=findings.methods,
)

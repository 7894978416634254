"""Private. The best mix of levers for each budget or goal."""

from tbua.report.topic import Topic
from tbua.report.topics.optimisation import contents, findings

TOPIC = Topic(
    position=72,
    heading="The best mix",
    label="Optimum",
    subject="optimisation",
    plots=contents.plots,
    tables=contents.tables,
    findings=findings.findings,
    methods=findings.methods,
)

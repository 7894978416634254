"""Private. Scenarios against the baseline and each other."""

from tbua.report.topic import Topic
from tbua.report.topics.comparisons import contents, findings

TOPIC = Topic(
    position=50,
    heading="Scenarios",
    label="Scenarios",
    subject="interventions",
    plots=contents.plots,
    tables=contents.tables,
    findings=findings.findings,
    methods=findings.methods,
)

"""Private. How outcomes and trajectories are spread over the draws."""

from tbua.report.topic import Topic
from tbua.report.topics.uncertainty import contents, findings

TOPIC = Topic(
    position=30,
    heading="Uncertainty",
    label="Outcome",
    subject="outcomes",
    plots=contents.plots,
    tables=contents.tables,
    findings=findings.findings,
    alerts=findings.alerts,
    cautions=findings.cautions,
    methods=findings.methods,
)

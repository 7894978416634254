"""Private. What chance does in a stochastic model."""

from tbua.report.topic import Topic
from tbua.report.topics.chance import contents, findings

TOPIC = Topic(
    position=32,
    heading="Chance",
    label="Chance",
    subject="chance",
    plots=contents.plots,
    tables=contents.tables,
    findings=findings.findings,
    cautions=findings.cautions,
    methods=findings.methods,
)

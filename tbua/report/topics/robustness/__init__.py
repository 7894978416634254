"""Private. How far the answers rest on the ranges, or on the priors."""

from tbua.report.topic import Topic
from tbua.report.topics.robustness import contents, findings

TOPIC = Topic(
    position=65,
    heading="Ranges in doubt",
    label="Robustness",
    subject="sensitivity",
    plots=contents.plots,
    tables=contents.tables,
    findings=findings.findings,
    methods=findings.methods,
)

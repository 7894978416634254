"""Private. How the model fits its data, and what the data taught."""

from tbua.report.topic import Topic
from tbua.report.topics.calibration import contents, doubts, findings

TOPIC = Topic(
    position=20,
    heading="Fit to the data",
    label="Fit",
    subject="calibration",
    plots=contents.plots,
    tables=contents.tables,
    findings=findings.findings,
    alerts=doubts.alerts,
    cautions=doubts.cautions,
    methods=findings.methods,
)

"""Private. Which parameters drive each outcome."""

from tbua.report.topic import Topic
from tbua.report.topics.sensitivity import contents, doubts, drivers, methods

TOPIC = Topic(
    position=40,
    heading="Sensitivity",
    label="Drivers",
    subject="sensitivity",
    plots=contents.plots,
    tables=contents.tables,
    findings=drivers.findings,
    alerts=doubts.alerts,
    cautions=doubts.cautions,
    methods=methods.methods,
)

"""Private. How likely control and the goals are, and how far a lever must move."""

from tbua.report.topic import Topic
from tbua.report.topics.control import contents, findings

TOPIC = Topic(
    position=60,
    heading="Goals and levers",
    label="Control",
    subject="interventions",
    plots=contents.plots,
    tables=contents.tables,
    findings=findings.findings,
    methods=findings.methods,
)

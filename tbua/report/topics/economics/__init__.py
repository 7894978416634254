"""Private. Which option to choose, how sure that is, and what is worth measuring."""

from tbua.report.topic import Topic
from tbua.report.topics.economics import contents, findings

TOPIC = Topic(
    position=70,
    heading="Costs and the value of information",
    label="Choice",
    subject="economics",
    plots=contents.plots,
    tables=contents.tables,
    findings=findings.findings,
    cautions=findings.cautions,
    methods=findings.methods,
)

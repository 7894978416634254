"""Private. How the parameters depend on each other, and what that means for their indices."""

from tbua.report.topic import Topic
from tbua.report.topics.dependence import contents, findings

TOPIC = Topic(
    position=45,
    heading="Dependent parameters",
    label="Dependence",
    subject="dependence",
    plots=contents.plots,
    tables=contents.tables,
    findings=findings.findings,
    cautions=findings.cautions,
    methods=findings.methods,
)

"""Private. The source's printed claims, recomputed."""

from tbua.report.topic import Topic
from tbua.report.topics.audit import contents, findings

TOPIC = Topic(
    position=90,
    heading="Audit of the printed claims",
    label="Audit",
    subject="audit",
    tables=contents.tables,
    findings=findings.findings,
    methods=findings.methods,
)

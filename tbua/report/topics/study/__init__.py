"""Private. What several entries say together: rival structures pooled, and all the entries side by side."""

from tbua.report.topic import Topic
from tbua.report.topics.study import contents, findings

TOPIC = Topic(
    position=200,
    heading="Rival structures",
    label="Structures",
    subject="pooled",
    plots=contents.plots,
    tables=contents.tables,
    findings=findings.findings,
    alerts=findings.alerts,
    cautions=findings.cautions,
    methods=findings.methods,
    is_for_pools=True,
)

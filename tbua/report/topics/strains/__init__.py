"""Private. Each strain's R0 and invasion number."""

from tbua.report.topic import Topic
from tbua.report.topics.strains import contents, findings

TOPIC = Topic(
    position=42,
    heading="Strains",
    label="Strains",
    subject="strains",
    plots=contents.plots,
    tables=contents.tables,
    formulas=contents.formulas,
    findings=findings.findings,
    methods=findings.methods,
)

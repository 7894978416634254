"""Private. Optimal controls over time: their schedules, the strategies, and Pontryagin's conditions."""

from tbua.report.topic import Topic
from tbua.report.topics.optimal_control import conditions, contents, findings

TOPIC = Topic(
    position=73,
    heading="Optimal control",
    label="Schedule",
    subject="optimal_control",
    plots=contents.plots,
    tables=contents.tables,
    formulas=conditions.formulas,
    findings=findings.findings,
    cautions=findings.cautions,
    methods=findings.methods,
)

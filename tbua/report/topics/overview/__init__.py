"""Private. The equations, compartments and parameters."""

from tbua.report.topic import Topic
from tbua.report.topics.overview import contents, findings

TOPIC = Topic(
    position=10,
    heading="The model",
    label="Model",
    subject="parameters",
    plots=contents.plots,
    tables=contents.tables,
    cautions=findings.cautions,
    methods=findings.methods,
)

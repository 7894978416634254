"""Private. The values of a few parameters at which a goal is met, or the chosen option loses."""

from tbua.report.topic import Topic
from tbua.report.topics.regions import contents

TOPIC = Topic(
    position=75,
    heading="Where goals are met, and where the choice fails",
    label="Where",
    subject="regions",
    plots=contents.plots,
    tables=contents.tables,
    findings=contents.findings,
    methods=contents.methods,
)

"""Private. F, V, R0 and the equilibria as formulas."""

from tbua.report.topic import Topic
from tbua.report.topics.closed_forms import contents

TOPIC = Topic(position=78, heading="Closed forms", label="Formulas", subject="equations", formulas=contents.formulas)

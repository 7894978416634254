"""One model's results, as the figures, tables and sentences ask for them. Labels come back as marked text."""

from tbua.report.view.indices import METHOD_NAMES, change_in, method_title
from tbua.report.view.model import ModelView
from tbua.report.view.tables import BASELINE

__all__ = ["BASELINE", "METHOD_NAMES", "ModelView", "change_in", "method_title"]

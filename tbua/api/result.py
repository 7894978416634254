"""The results of `analyze`, as users hold them."""

from typing import TYPE_CHECKING

import pandas as pd

from tbua.results.model_results import ModelResults

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from tbua.report.answer import Answer


class Result:
    """One model's tables and figures. `tbua.analyze` makes it.

    Each table is an attribute, named as its CSV file is: `indices`, `outcomes`, `draws`, `comparisons`...
    """

    __module__ = "tbua"

    def __init__(self, results: ModelResults) -> None:
        self._results = results

    @property
    def answer(self) -> "Answer":
        """The answer to the study's question. It prints its sentences, and has `question`, `option` and `picture`."""
        from tbua.report.answer import answer_of
        from tbua.report.view import ModelView

        return answer_of(ModelView(self._results))

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table by its name. One that does not apply to the model has no rows."""
        # Copies, so that editing a table cannot change a figure.
        return {name: table.copy() for name, table in self._tables().items()}

    @property
    def scenario_draws(self) -> dict[str, pd.DataFrame]:
        """Each scenario's outcomes, row for row with `draws`."""
        return {name: table.copy() for name, table in self._results.scenario_draws.items()}

    @property
    def figures(self) -> tuple[str, ...]:
        """The names of the figures that the workflow would write."""
        from tbua.report.figures import figure_names

        return tuple(figure_names(self._results))

    def figure(self, name: str) -> "Figure":
        """Draw one of `figures`, or its like for another outcome; an unknown name lists them all."""
        from tbua.report.figures import draw_figure

        return draw_figure(self._results, name)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {**self._results.tables, "draws": self._results.draws}

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name.startswith("_") or name not in self._tables():
            raise AttributeError(f"a tbua.Result has no attribute {name!r}", name=name, obj=self)
        return self._tables()[name].copy()

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._tables()]

    def __repr__(self) -> str:
        filled = ", ".join(name for name, table in self._tables().items() if len(table))
        return f"<tbua.Result {self._results.description.name}: {filled}>"

    def _repr_html_(self) -> str:
        from tbua.report.formats.notebook import results_html

        return results_html(self._results)


def results_of(result: Result) -> ModelResults:
    return result._results

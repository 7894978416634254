"""All the models of a study, for sentences that hold for every model or name those for which they hold."""

from collections.abc import Callable, Sequence

from tbua.report.text.symbols import listed
from tbua.report.view import ModelView

_MOST_NAMED, _MOST_PHRASES = 12, 12


class StudyView:
    def __init__(self, views: Sequence[ModelView]) -> None:
        self.views = [view for view in views if not view.is_pool]
        self.pools = [view for view in views if view.is_pool]

    def having(self, test: Callable[[ModelView], object]) -> list[ModelView]:
        return [view for view in self.views if test(view)]

    def with_table(self, table: str) -> list[ModelView]:
        return self.having(lambda view: view.has(table))

    def with_method(self, method: str) -> list[ModelView]:
        return self.having(lambda view: view.rows("indices", method=method)["estimate"].notna().any())

    def scope(self, chosen: Sequence[ModelView]) -> str:
        """Return the words for some of the models: " (for a and b)", " (except for c)", or "" for all."""
        if len(chosen) == len(self.views):
            return ""
        others = [view.name for view in self.views if view not in chosen]
        if len(others) < len(chosen):
            return f" (except for {listed(others, _MOST_NAMED)})"
        return f" (for {listed((view.name for view in chosen), _MOST_NAMED)})"

    def each(self, chosen: Sequence[ModelView], phrase: Callable[[ModelView], str]) -> str:
        """Return a phrase for the chosen models: "50 years", or "50 years (a and b) or 15 years (c)"."""
        models: dict[str, list[str]] = {}
        for view in chosen:
            models.setdefault(phrase(view), []).append(view.name)
        if len(models) == 1:
            return next(iter(models)) + self.scope(chosen)
        phrases = [f"{text} ({listed(names, _MOST_NAMED)})" for text, names in models.items()]
        if len(phrases) > _MOST_PHRASES:
            return f"{phrases[0]}, or as each model's own page states"
        return " or ".join(phrases)

"""An array's values, given as nested lists or by element, shared out among its elements."""

from collections.abc import Callable, Sequence

from tbua.expressions.names import listed, suggestion
from tbua.expressions.strata import Index, Strata, element_name, split_indices
from tbua.problems import quoted, refusal
from tbua.readers.yaml.document import Document


def indices_of(key: str, strata: Strata) -> tuple[str, list[Index]]:
    """Return the array of a key, and what each of its places picks."""
    written, words = split_indices(key)
    name = strata.array_named(written) or written
    return name, strata.key_indices(name, words) if name in strata.arrays else []


def spread(key: str, data: Document, strata: Strata, is_entry: Callable[[dict], bool]) -> dict[str, Document]:
    """Return each element's part of the data.

    What is neither a list nor a mapping by element holds for all below it.
    `is_entry` tells a mapping that describes one value from one whose keys should be elements.
    """
    name, indices = indices_of(key, strata)
    depth = len(data.path)

    def parts(data: Document, labels: Sequence[str]) -> dict[str, Document]:
        if len(labels) == len(indices):
            return {element_name(name, labels): data}
        index = indices[len(labels)]
        is_list_item = len(data.path) > depth and isinstance(data.path[-1], int)
        if index.variable and is_list_item and not isinstance(data.data, list | dict):
            raise refusal(
                f"{quoted(key)} has one value where {quoted(index.set)} needs a list of {len(index.labels)}.",
                "Nest the lists, as in `[[1, 2], [3, 4]]`. The first index is the row.",
                data.locate(),
            )
        by_label = _by_label(key, data, index, strata, is_entry) if index.variable else {index.labels[0]: data}
        return {x: part for label in index.labels for x, part in parts(by_label[label], [*labels, label]).items()}

    return parts(data, [])


def _by_label(
    key: str, data: Document, index: Index, strata: Strata, is_entry: Callable[[dict], bool]
) -> dict[str, Document]:
    if isinstance(data.data, list):
        if len(data.data) != len(index.labels):
            raise refusal(
                f"{quoted(key)} has a list of {len(data.data)}, where {quoted(index.set)} has {len(index.labels)}.",
                f"Give one for each of {listed(index.labels)}. The first index is the row.",
                data.locate(),
            )
        items = zip(index.labels, enumerate(data.data), strict=True)
        return {label: Document(item, data.file, data.lines, (*data.path, place)) for label, (place, item) in items}
    found = {word: strata.label(index.set, word) for word in data.keys()}  # noqa: SIM118
    if not found or (is_entry(data.data) and not all(found.values())):
        return dict.fromkeys(index.labels, data)
    for word, label in found.items():
        if label not in index.labels:
            cause = f"{quoted(word)} is not an element of {quoted(index.set)}, in {quoted(key)}."
            raise refusal(cause, suggestion(word, index.labels), data.locate(word))
    if missing := [quoted(label) for label in index.labels if label not in found.values()]:
        fix = "Give every element; or give those that differ their own keys, as in `x[child]: 0.5`."
        raise refusal(f"{quoted(key)} has no value for {listed(missing)}.", fix, data.locate())
    return {str(label): data.child(word) for word, label in found.items()}

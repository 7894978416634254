"""`extends`: a study that starts from another."""

from pathlib import Path

from tbua.problems import Problems
from tbua.readers.yaml.document import Document
from tbua.readers.yaml.extension import bases_of


def extended_study(document: Document, problems: Problems) -> tuple[Document, list[Path]]:
    """Return the study with the keys of the studies that it extends, and their files."""
    *later, whole = chain = [document, *bases_of(document, problems, "study")]
    for extension in reversed(later):
        whole = _merged(whole, extension)
    return whole, [Path(str(base.file)) for base in chain[1:]]


def _merged(base: Document, new: Document) -> Document:
    """Return `new` over `base`. `samples`, `models` and an entry merge by key; anything deeper is replaced."""
    is_open = new.path in ((), ("samples",)) or (new.path[:1] == ("models",) and len(new.path) <= 2)
    if not (is_open and isinstance(base.data, dict) and isinstance(new.data, dict)):
        return new
    parts = base.entries() | {key: _merged(base.child(key), part) for key, part in new.entries().items()}
    return new.composed({key: x for key, x in parts.items() if x.data is not None and x.path != ("extends",)})

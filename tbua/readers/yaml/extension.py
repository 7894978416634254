"""The files that a model or a study starts from, through `extends`."""

from pathlib import Path

from tbua import limits
from tbua.problems import Problems, located, quoted, refusal
from tbua.readers.yaml.document import Document, read_document


def bases_of(document: Document, problems: Problems, kind: str) -> list[Document]:
    """Return the file that the document extends, the one that this extends, and so on. `kind` is model or study."""
    chain = [document]
    while "extends" in (last := chain[-1]).keys():  # noqa: SIM118
        with located(last.locate("extends")):
            if not isinstance(written := last.data["extends"], str):
                raise refusal(f"`extends` names one {kind} file.", "Write `extends: national.yaml`.")
            path = last.file_at(written)
            if path.resolve() in {Path(str(earlier.file)).resolve() for earlier in chain}:
                raise refusal(f"{quoted(written)} extends itself, through this line.", "Remove one `extends`.")
            if len(chain) > limits.YAML_DEPTH:
                raise refusal(f"`extends` is over the limit of {limits.YAML_DEPTH} files in a row.", "Use fewer.")
            chain.append(base := read_document(path, problems))
            is_study = "models" in base.keys()  # noqa: SIM118
            if not base.keys() or (is_study != (kind == "study") and (is_study or "extends" not in base.data)):
                raise refusal(f"{quoted(written)} is no {kind} file.", f"Name a {kind}.")
    return chain[1:]

"""Write docs/keys.md from the schemas of the three file formats: python scripts/key_tables.py"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tbua.readers.schema import json_schema

PAGE = Path(__file__).resolve().parents[1] / "docs" / "keys.md"
_HEAD = """\
# Keys

Every key of the three file formats. A key without a default may be left out, unless it is marked as required. `NAME`
stands for a name of your own. The same text appears in an editor: see `tbua schema`.

<!-- Written by scripts/key_tables.py. Edit the schemas, not this page. -->"""
_TITLES = {"model": "Model files", "study": "Study files", "claims": "Claims files"}
_COMMON = {
    "format": "The version of the file format.",
    "title": "A heading, for the report.",
    "label": "Its name in words, for the report.",
    "unit": "For axes and tables.",
    "source": "Where the numbers come from.",
    "samples": "The sizes of the designs.",
}

Schema = dict[str, Any]


def page() -> str:
    parts = [_HEAD]
    seen: set[str] = set()
    for kind, title in _TITLES.items():
        schema = json_schema(kind)
        parts += [f"## {title}", *_tables(schema, schema.get("$defs", {}), "", seen)]
    return "\n\n".join(parts) + "\n"


def _tables(entry: Schema, definitions: Schema, path: str, seen: set[str]) -> Iterator[str]:
    """Yield the entry's table, then those of the entries inside it. `seen` has the rows and kinds already shown."""
    rows = {
        key: f"| `{key}` | {_default(field, key in entry.get('required', ()))} | {_meaning(key, field)} |"
        for key, field in entry["properties"].items()
    }
    repeated = [key for key, row in rows.items() if row in seen]
    seen.update(rows.values())
    if path:
        yield f"### `{path}`"
    if new := [row for key, row in rows.items() if key not in repeated]:
        yield "\n".join(["| Key | Default | Meaning |", "|---|---|---|", *new])
    if repeated:
        yield f"As above: {', '.join(f'`{key}`' for key in repeated)}."
    for key, field in entry["properties"].items():
        for inner, place in _inner_entries(field, definitions, f"{path}.{key}".lstrip(".")):
            if (keys := " ".join(inner["properties"])) not in seen:
                seen.add(keys)
                yield from _tables(inner, definitions, place, seen)


def _inner_entries(field: Any, definitions: Schema, path: str) -> Iterator[tuple[Schema, str]]:
    if not isinstance(field, dict):
        return
    if "$ref" in field:
        field = definitions[field["$ref"].rpartition("/")[2]]
    if "properties" in field:
        yield field, path
    for option in (*field.get("anyOf", ()), field.get("items")):
        yield from _inner_entries(option, definitions, path)
    yield from _inner_entries(field.get("additionalProperties"), definitions, f"{path}.NAME")


def _default(field: Schema, is_required: bool) -> str:
    default = field.get("default")
    if is_required or default in (None, "", [], {}):
        return "Required" if is_required else ""
    if isinstance(default, float) and default.is_integer():
        default = int(default)
    return "`" + json.dumps(default).replace('"', "") + "`"


def _meaning(key: str, field: Schema) -> str:
    options = [field, *field.get("anyOf", ())]
    choices = next((x["enum"] for option in options for x in (option, option.get("items", {})) if "enum" in x), ())
    one_of = f"One of: {', '.join(f'`{choice}`' for choice in choices)}." if len(choices) > 1 else ""
    return f"{field.get('description', _COMMON.get(key, ''))} {one_of}".strip().replace("|", "\\|")


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")

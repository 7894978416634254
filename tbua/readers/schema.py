"""JSON Schemas of the file formats, made from their validators, for an editor's completion."""

from typing import Any

from tbua.readers.claims.entries import ClaimsFile
from tbua.readers.fields import Entry
from tbua.readers.model.entries import ModelFile
from tbua.readers.study.entries import StudyFile

_FILES: dict[str, type[Entry]] = {"model": ModelFile, "study": StudyFile, "claims": ClaimsFile}


def json_schema(kind: str) -> dict[str, Any]:
    schema = _FILES[kind].model_json_schema()
    for entry in (schema, *schema.get("$defs", {}).values()):
        for form in entry.get("properties", {}).get("parameters", {}).get("anyOf", ()):
            if single := form.get("additionalProperties"):
                # A key with indices may also give its values by element, which only the model's sets can check.
                form["patternProperties"] = {r"\[": {"anyOf": [single, {"type": ["array", "object"]}]}}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}

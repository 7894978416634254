"""JSON Schemas of the file formats, made from their validators, for an editor's completion."""

from typing import Any, Literal

from pydantic import BaseModel

from tbua.spec.model_entries import ModelFile
from tbua.spec.study_entries import StudyFile


def json_schema(kind: Literal["model", "study"]) -> dict[str, Any]:
    return schema_of(ModelFile if kind == "model" else StudyFile)


def schema_of(entries: type[BaseModel]) -> dict[str, Any]:
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **entries.model_json_schema()}

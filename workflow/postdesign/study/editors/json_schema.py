"""The JSON Schema of a study file.

Keys, ranges and defaults come from the validator's own sections. Added here are the shorthands that
it expands, and the keys that are split off before it runs.
"""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from postdesign.study.claims.endpoints import OWN_SECTIONS
from postdesign.study.data.history import History
from postdesign.study.document import read_document
from postdesign.study.fields import MAX_CLAIMS, NUMBER, Probability, one_or_many, schema_of
from postdesign.study.schema import Settings

Schema = dict[str, Any]
_NULL = {"type": "null"}


class _Untitled(GenerateJsonSchema):
    ignored_warning_kinds = {"non-serializable-default"}  # noqa: RUF012

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def sort(self, value: Schema, parent_key: str | None = None) -> Schema:
        return value


def json_schema(families: Iterable[str]) -> Schema:
    models: Any = [(Settings, "validation"), (History, "validation")]
    sections = models_json_schema(
        models, ref_template="#/definitions/{model}", schema_generator=_Untitled
    )[1]["$defs"]
    sections.pop("Distribution", None)  # a study writes one as text
    sections["ModelSection"]["properties"]["family"] = {"enum": sorted(families)}
    _add_shorthands(sections)
    _add_claims_and_sensitivity(sections)
    meanings, _ = read_document(Path(__file__).with_name("meanings.yaml"))
    for name, section in sections.items():
        section.pop("description", None)
        if not section.get("required"):
            section["type"] = ["object", "null"]
        for key, own in section.get("properties", {}).items():
            section["properties"][key] = _described(own, meanings[name][key])
    study = sections.pop("Settings") | {"title": "postdesign study"}
    return {"$schema": "http://json-schema.org/draft-07/schema#", **study, "definitions": sections}


def _described(own: Schema, meaning: str) -> Schema:
    default = own.pop("default", None)
    is_plain = isinstance(default, str | int | float) and default not in (-math.inf, math.inf)
    own = {"allOf": [own]} if "$ref" in own else own  # draft 7 ignores what stands beside it
    return {"description": meaning, **own} | ({"default": default} if is_plain else {})


def _any_of(*kinds: Schema) -> Schema:
    return {"anyOf": list(kinds)}


def _by_name(each: Schema) -> Schema:
    return {"type": "object", "additionalProperties": each}


def _reference(name: str) -> Schema:
    return {"$ref": f"#/definitions/{name}"}


def _add_shorthands(sections: Schema) -> None:
    # A parser that splits `{effect: uniform(9, 12)}` at the comma finds a key with no value.
    value = _any_of(NUMBER, _NULL)
    keys = {name: section.get("properties", {}) for name, section in sections.items()}
    for name, key in [("ModelSection", "files"), ("HypothesisSection", "also")] + [
        ("Truths", key) for key in ("h0", "others")
    ]:
        keys[name][key] = _any_of(keys[name][key]["items"], keys[name][key], _NULL)
    for key in ("mean", "precision"):
        one = keys["Conjugate"][key]
        keys["Conjugate"][key] = _any_of(one["additionalProperties"], one)
    keys["ModelSection"]["covariates"] = _any_of(_by_name(value), _NULL)
    keys["History"]["history"] = _any_of({"type": "string"}, keys["History"]["history"])
    keys["Settings"]["prior"] = _any_of({"const": "flat"}, _reference("Prior"))
    sections["Prior"]["additionalProperties"] = _any_of(value, _reference("History"))
    for name in ("Named", "TruthSection"):
        sections[name]["additionalProperties"] = _any_of(value, _by_name(value))


def _add_claims_and_sensitivity(sections: Schema) -> None:
    study = sections["Settings"]
    keys, needed = study["properties"], [key for key in study["required"] if key in OWN_SECTIONS]
    closed = {"type": "object", "additionalProperties": False}
    own = {key: dict(keys[key]) for key in OWN_SECTIONS} | {"alpha": dict(schema_of(Probability))}
    sections["Endpoint"] = closed | {"properties": own, "required": needed}
    values = one_or_many(NUMBER)
    varied = {
        "truth": _by_name(_any_of(values, _by_name(values))),
        "priors": _by_name(_any_of({"const": "flat"}, {"type": "object"})),
    }
    sections["Sensitivity"] = closed | {"properties": varied}
    coefficient = NUMBER | {"minimum": -1, "maximum": 1}
    keys["endpoints"] = _by_name(_reference("Endpoint")) | {"maxProperties": MAX_CLAIMS}
    keys["correlation"] = _any_of(coefficient, _by_name(_by_name(coefficient)))
    keys["sensitivity"] = _reference("Sensitivity")
    study["required"] = [key for key in study["required"] if key not in needed]
    study |= {"if": {"not": {"required": ["endpoints"]}}, "then": {"required": needed}}

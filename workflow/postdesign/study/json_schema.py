"""The JSON Schema of a study file, with which an editor can complete and check its keys.

The keys, ranges and defaults come from the pydantic classes that validate a study. This module adds
what those classes never see: the shorthands that are expanded before validation, and the keys that
are split off before it (`endpoints`, `correlation` and `sensitivity`). The description of each key
comes from meanings.yaml, and not from a docstring. A family describes its own keys.
"""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from postdesign.study.claims.endpoints import ENDPOINT_SECTIONS
from postdesign.study.data.history import History
from postdesign.study.document import read_document
from postdesign.study.fields import (
    MAX_ENDPOINTS,
    NUMBER,
    Probability,
    Section,
    one_or_many,
    schema_of,
)
from postdesign.study.schema import Settings

Schema = dict[str, Any]
_NULL = {"type": "null"}
# The classes that values are parsed into. None is written in the form of its fields.
_PARSED = ["Distribution", "Stepwise", "LevelShares", "AccrualRate"]
_PARSED += ["ByVisit", "Autoregressive", "CorrelationMatrix"]


class _UntitledGenerator(GenerateJsonSchema):
    """A schema generator that gives keys no titles, and keeps them in their declared order."""

    ignored_warning_kinds = {"non-serializable-default"}  # noqa: RUF012

    def field_title_should_be_set(self, schema: Any) -> bool:
        """Return False, so that no key gets a title made from its name."""
        return False

    def sort(self, value: Schema, parent_key: str | None = None) -> Schema:
        """Return the schema as it is, where pydantic would sort its keys alphabetically."""
        return value


def json_schema(families: Mapping[str, type[Section]]) -> Schema:
    """Return the JSON Schema (draft 7) of a study, given each family's `Options` by its name."""
    models: Any = [(Settings, "validation"), (History, "validation")]
    sections = models_json_schema(
        models, ref_template="#/definitions/{model}", schema_generator=_UntitledGenerator
    )[1]["$defs"]
    for parsed in _PARSED:
        sections.pop(parsed, None)
    sections["ModelSection"]["properties"]["family"] = {"enum": sorted(families)}
    _add_shorthands(sections)
    _add_claims_and_sensitivity(sections)
    _require_test_unless_width(sections)
    meanings, _ = read_document(Path(__file__).with_name("meanings.yaml"))
    for name, section in sections.items():
        section.pop("description", None)
        if not section.get("required"):
            section["type"] = ["object", "null"]
        for key, key_schema in section.get("properties", {}).items():
            section["properties"][key] = _described(key_schema, meanings[name][key])
    _add_options(sections["ModelSection"], families)
    study = sections.pop("Settings") | {"title": "postdesign study"}
    return {"$schema": "http://json-schema.org/draft-07/schema#", **study, "definitions": sections}


def _add_options(model: Schema, families: Mapping[str, type[Section]]) -> None:
    """Add each family's own keys to the section `model`, in place, and allow no others."""
    model["additionalProperties"] = False
    for name, options in families.items():
        keys = options.model_json_schema(schema_generator=_UntitledGenerator)["properties"]
        for key, schema in keys.items():
            meaning = schema.pop("description")
            meaning = f"For `{name}`, {meaning[0].lower()}{meaning[1:]}"
            model["properties"][key] = _described(schema, meaning)


def _described(schema: Schema, meaning: str) -> Schema:
    """Return one key's schema with a description, and with its default if that is a plain value."""
    default = schema.pop("default", None)
    is_plain = isinstance(default, str | int | float) and default not in (-math.inf, math.inf)
    # Draft 7 ignores whatever stands beside a "$ref", so the reference is wrapped.
    schema = {"allOf": [schema]} if "$ref" in schema else schema
    return {"description": meaning, **schema} | ({"default": default} if is_plain else {})


def _any_of(*kinds: Schema) -> Schema:
    return {"anyOf": list(kinds)}


def _by_name(value_schema: Schema) -> Schema:
    """Return the schema of a mapping with any keys, whose values all follow one schema."""
    return {"type": "object", "additionalProperties": value_schema}


def _reference(name: str) -> Schema:
    return {"$ref": f"#/definitions/{name}"}


def _add_shorthands(sections: Schema) -> None:
    """Widen the sections, in place, to the short forms that a study may use.

    Examples are one item in place of a list, one number for all coefficients, `prior: flat`, and a
    file's name, with the keys on how to read it, in place of a list of earlier arms.
    """
    # A parser that splits `{effect: uniform(9, 12)}` at the comma finds a key with no value.
    value = _any_of(NUMBER, _NULL)
    keys = {name: section.get("properties", {}) for name, section in sections.items()}
    for name, key in [("ModelSection", "files"), ("HypothesisSection", "also")] + [
        ("Truths", key) for key in ("h0", "others")
    ]:
        keys[name][key] = _any_of(keys[name][key]["items"], keys[name][key], _NULL)
    for key in ("mean", "precision"):
        by_coefficient = keys["Conjugate"][key]
        keys["Conjugate"][key] = _any_of(by_coefficient["additionalProperties"], by_coefficient)
    allocation = keys["ModelSection"]["allocation"]
    keys["ModelSection"]["allocation"] = _any_of(allocation, _by_name(dict(allocation)))
    keys["ModelSection"]["covariates"] = _any_of(_by_name(value), _NULL)
    keys["History"]["history"] = _any_of({"type": "string"}, keys["History"]["history"])
    cell = {"type": ["string", "number", "boolean", "null"]}
    keys["History"] |= {
        "columns": _by_name(cell),
        "values": _by_name(_by_name(cell)),
        "where": _by_name(one_or_many(cell)),
        "sheet": dict(cell),
    }
    for key in ("outcome", "unit"):
        keys["About"][key] = _any_of(keys["About"][key], _by_name(keys["About"][key]))
    keys["Settings"]["prior"] = _any_of({"const": "flat"}, _reference("Prior"))
    sections["Prior"]["additionalProperties"] = _any_of(value, _reference("History"))
    for name in ("Named", "TruthSection"):
        # The lists are by level or by visit, or make a matrix. The mapping is by time.
        in_one_arm = _any_of(one_or_many(one_or_many(value)), _by_name(value))
        sections[name]["additionalProperties"] = _any_of(in_one_arm, _by_name(in_one_arm))


def _add_claims_and_sensitivity(sections: Schema) -> None:
    """Add the keys `endpoints`, `correlation` and `sensitivity` to the sections, in place.

    A study with endpoints has its model, hypothesis and truth inside each endpoint, so the top
    level requires those keys only if `endpoints` is absent.
    """
    study = sections["Settings"]
    keys = study["properties"]
    required = [key for key in study["required"] if key in ENDPOINT_SECTIONS]
    closed = {"type": "object", "additionalProperties": False}
    per_endpoint = {key: dict(keys[key]) for key in ENDPOINT_SECTIONS} | {
        "alpha": dict(schema_of(Probability))
    }
    sections["Endpoint"] = closed | {"properties": per_endpoint, "required": required}
    value = _any_of(NUMBER, _NULL)  # in a mapping by time
    values = one_or_many(_any_of(one_or_many(one_or_many(NUMBER)), _by_name(value)))
    varied = {
        "truth": _by_name(_any_of(values, _by_name(values))),
        "priors": _by_name(_any_of({"const": "flat"}, {"type": "object"})),
    }
    sections["Sensitivity"] = closed | {"properties": varied}
    coefficient = NUMBER | {"minimum": -1, "maximum": 1}
    keys["endpoints"] = _by_name(_reference("Endpoint")) | {"maxProperties": MAX_ENDPOINTS}
    keys["correlation"] = _any_of(coefficient, _by_name(_by_name(coefficient)))
    keys["sensitivity"] = _reference("Sensitivity")
    study["required"] = [key for key in study["required"] if key not in required]
    study |= {"if": {"not": {"required": ["endpoints"]}}, "then": {"required": required}}


def _require_test_unless_width(sections: Schema) -> None:
    """Require `hypothesis` and `truth.h0` only of a study with no `targets.width`, in place."""
    study = sections["Settings"]
    study["then"]["required"] = [key for key in study["then"]["required"] if key != "hypothesis"]
    sections["Truths"]["required"].remove("h0")
    study["then"] |= {
        "if": {"not": {"properties": {"targets": {"required": ["width"]}}}},
        "then": {"required": ["hypothesis"], "properties": {"truth": {"required": ["h0"]}}},
    }

"""A study that has been read and checked, as far as that needs no model."""

import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from postdesign.errors import StudyError
from postdesign.study.claims.arms import check_arms, given_by_arm, split_arms
from postdesign.study.claims.endpoints import (
    Matrix,
    check_endpoint,
    read_correlation,
    split_endpoints,
)
from postdesign.study.data.history import History
from postdesign.study.data.tables import check_family, with_histories
from postdesign.study.fields import ALL, ANY
from postdesign.study.looks import Looks, check_looks, check_rules
from postdesign.study.model_files import ModelFile, named_files, read_model_file
from postdesign.study.scenarios import Scenario, listed_scenarios, of_endpoints
from postdesign.study.schema import MAX_SCENARIOS, Settings
from postdesign.study.source import Key, Source, suggest
from postdesign.study.what_if.sensitivity import Change, read_sensitivity

StudyInput = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class Study:
    name: str
    data: dict[str, Any]  # as written
    settings: Settings
    source: Source
    model_file: ModelFile | None
    # With several claims, each as a study of its own. `settings` are then those of one of them.
    parts: dict[str, "Study"] = field(default_factory=dict)
    correlation: Matrix = ()  # of the endpoints
    # For its `sensitivity`: the changes to the truth, and the study with each other prior.
    changes: tuple[Change, ...] = ()
    other_priors: dict[str, "Study"] = field(default_factory=dict)

    @property
    def has_sensitivity(self) -> bool:
        return bool(self.changes or self.other_priors)

    @property
    def has_endpoints(self) -> bool:
        return bool(self.correlation)

    @property
    def is_familywise(self) -> bool:
        """Whether one γ holds the chance of any false claim. If not, each claim has its own."""
        return not self.has_endpoints or self.power_for == ANY

    @property
    def power_for(self) -> str:
        stated = (self.settings.targets.power_for or (ALL if self.has_endpoints else ANY)).strip()
        return stated.lower() if stated.lower() in (ANY, ALL) else stated

    @property
    def title(self) -> str:
        return self.settings.title or self.name

    @property
    def scenarios(self) -> list[Scenario]:
        """The nulls, then H1, then the others."""
        own = {name: part.scenarios for name, part in self.parts.items()}
        if self.has_endpoints:
            return of_endpoints(own, is_familywise=self.is_familywise)
        if own:
            by_arm = zip(*own.values(), strict=True)
            return [
                replace(s[0], parts=s, separate=given_by_arm(self.data, s[0].key)) for s in by_arm
            ]
        is_list = isinstance(self.data["truth"]["h0"], list)
        return listed_scenarios(self.settings.truth, is_h0_a_list=is_list)

    def changed(self, **sections: Any) -> "Study":
        parts = {name: part.changed(**sections) for name, part in self.parts.items()}
        return replace(self, settings=self.settings.model_copy(update=sections), parts=parts)

    def error(self, key: str | Key, problem: str) -> StudyError:
        return self.source.error(tuple(key.split(".")) if isinstance(key, str) else key, problem)

    @contextmanager
    def about_prior(self, name: str) -> Iterator[None]:
        """Errors in the study with another prior are errors in that prior."""
        try:
            yield
        except StudyError as error:
            raise self.error(("sensitivity", "priors", name), str(error)) from None


def read_study(study: StudyInput) -> Study:
    name, data, source, folder = as_written(study)
    return build_study(name, with_histories(data, source, folder), source, folder)


def as_written(study: StudyInput) -> tuple[str, Any, Source, Path]:
    """Its name, its data, where they came from, and the folder that its paths start at."""
    if isinstance(study, Mapping):
        return "study", _plain(study), Source(), Path.cwd()
    if not isinstance(study, str | os.PathLike):
        raise StudyError(f"A study is a path or a dict, not {type(study).__name__}.")
    from postdesign.study.document import read_document  # jobs start from JSON and skip YAML

    path = Path(study)
    return path.stem, *read_document(path), path.parent


def build_study(name: str, data: Any, source: Source, model_file: Path | ModelFile | None) -> Study:
    """Validate `data`. `model_file` is a custom model already read, or the folder to look in."""
    if not isinstance(data, dict) or "sensitivity" not in data:
        return _as_planned(name, data, source, model_file)
    planned = {key: value for key, value in data.items() if key != "sensitivity"}
    study = _as_planned(name, planned, source, model_file)
    changes, priors = read_sensitivity(data, source)
    others = {}
    for label, other in priors.items():
        with study.about_prior(label):
            others[label] = _as_planned(name, other, Source(""), study.model_file)
    return replace(study, data=data, changes=tuple(changes), other_priors=others)


def _as_planned(name: str, data: Any, source: Source, model_file: Path | ModelFile | None) -> Study:
    if split := split_endpoints(data, source):
        parts = {claim: _of_one_claim(name, *part, None) for claim, part in split.items()}
        study = _of_endpoints(parts, data, source)
    elif split := split_arms(data, source):
        parts = {claim: _of_one_claim(name, *part, model_file) for claim, part in split.items()}
        study = replace(next(iter(parts.values())), data=data, source=source, parts=parts)
        check_arms(study.settings, source)
    else:
        study = _of_one_claim(name, data, source, model_file)
    _check_power_for(study)
    return study


def _of_endpoints(parts: dict[str, Study], data: Any, source: Source) -> Study:
    """With the settings of the first that has the strictest α."""
    studies = list(parts.values())
    for part in studies:
        check_endpoint(part.settings, part.source, studies[0].settings)
    strictest = min(studies, key=lambda part: part.settings.targets.alpha or 1)
    correlation = read_correlation(data.get("correlation"), list(parts), source)
    whole = replace(source, moved={("truth", "h1"): ("endpoints",), ("prior",): ("endpoints",)})
    study = replace(strictest, data=data, source=whole, parts=parts, correlation=correlation)
    pairings = math.prod(len(part.settings.truth.h0) for part in studies)
    if study.is_familywise and pairings > MAX_SCENARIOS:
        problem = f"their nulls combine in {pairings:,} ways, over the limit of {MAX_SCENARIOS}."
        raise study.error("endpoints", f"{problem} List fewer.")
    return study


def _of_one_claim(
    name: str, data: Any, source: Source, model_file: Path | ModelFile | None
) -> Study:
    check_family(data, source)
    try:
        settings = Settings.model_validate(data)
    except ValidationError as failure:
        # An unknown key often explains a missing one, so it comes first.
        errors = sorted(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
        problems = [source.describe(_written_key(e["loc"], data), _explain(e)) for e in errors]
        raise StudyError("\n".join(problems[:10])) from None
    if isinstance(model_file, Path):
        folder, file = model_file, settings.model.file
        named = named_files(folder, settings.model.files, source) if file else []
        model_file = read_model_file(folder / file, named, source) if file else None
    study = Study(name, data, settings, source, model_file)
    _check_targets(study)
    _check_scenario_names(study)
    if settings.looks:
        check_looks(settings.looks, *settings.final_count, source)
    check_rules(settings.looks or Looks(), settings.futility, source)
    return study


def _plain(value: Any, depth: int = 0) -> Any:
    """A private copy made of dicts and lists, whatever containers the caller used."""
    if depth > 16:
        raise StudyError("study: is nested past the limit of 16 levels.")
    if isinstance(value, Mapping):
        return {str(key): _plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, depth + 1) for item in value]
    return value


def _written_key(location: Key, data: Any) -> Key:
    """Drop the levels that the schema added around a single null or a single number."""
    key: list[str | int] = []
    for part in location:
        if part == "*" or (isinstance(part, int) and not isinstance(data, list)):
            continue
        key.append(part)
        data = data[part] if isinstance(data, list) or _has(data, part) else None
    return tuple(key)


def _has(data: Any, key: str | int) -> bool:
    return isinstance(data, dict) and key in data


def _explain(error: Any) -> str:
    match error["type"]:
        case "value_error" if error["loc"][0] == "truth" and isinstance(
            error["input"], dict | list
        ):
            by_arm = (
                "With model.treatments, an effect may also be a mapping: {low: 0.2, high: 0.4}."
            )
            return f"{error['ctx']['error']} {by_arm}"
        case "value_error":
            return str(error["ctx"]["error"])
        case "extra_forbidden":
            *parents, word = error["loc"]
            return f"is not a known key. {suggest(word, _keys_under(parents))}"
        case "missing":
            return "is required. Add it."
        case "model_type" | "dict_type":
            return "must be a group of `key: value` lines, with a space after each colon."
        case "too_long":
            return f"has more entries than the limit of {error['ctx']['max_length']}."
        case "too_short":
            return "is empty. Give the parameters of this scenario."
    return f"{error['msg']}."


def _keys_under(parents: list[str | int]) -> list[str]:
    if parents[:1] == ["prior"] and parents[1:2] != ["conjugate"]:
        return list(History.model_fields)
    section: type[BaseModel] = Settings
    for parent in (part for part in parents if isinstance(part, str)):
        annotation: Any = section.model_fields[parent].annotation
        section = (get_args(annotation) or [annotation])[0]
    return [
        *section.model_fields,
        *([] if parents else ["endpoints", "correlation", "sensitivity"]),
    ]


def _check_targets(study: Study) -> None:
    targets, precision = study.settings.targets, study.settings.simulation.precision
    is_fixed = targets.gamma is not None or targets.bayes_factor is not None
    if targets.gamma is not None and targets.bayes_factor is not None:
        raise study.error("targets.bayes_factor", "and gamma both fix the threshold. Keep one.")
    if targets.alpha is None and not is_fixed:
        raise study.error("targets.alpha", "is required, unless gamma or bayes_factor is given.")
    if targets.power is None and targets.n is None:
        raise study.error("targets.power", "is required, unless n is given. Add it.")
    if targets.events and not targets.n:
        raise study.error("targets.events", "needs targets.n, the size in which they occur.")
    if targets.alpha and targets.power and targets.power <= targets.alpha:
        raise study.error(
            "targets.power",
            f"must be above alpha ({targets.alpha:g}): a coin toss meets these targets with no "
            "data. Power is 1 − β, such as 0.8.",
        )
    if precision and precision.n is None and precision.gamma is None:
        raise study.error("simulation.precision", "needs the widest interval for n or gamma.")


def _check_power_for(study: Study) -> None:
    choices = [ANY, ALL, *study.parts]
    if study.settings.targets.power_for and not study.parts:
        problem = "needs several claims: model.treatments or endpoints. Remove it."
        raise study.error("targets.power_for", problem)
    if study.power_for not in choices:
        problem = f"'{study.power_for}' is not known. {suggest(study.power_for, choices)}"
        raise study.error("targets.power_for", problem)


def _check_scenario_names(study: Study) -> None:
    seen: set[str] = set()
    for scenario in study.scenarios:
        if scenario.name in seen:
            raise study.error(
                (*scenario.key, "name"), f"two scenarios are called '{scenario.name}'. Rename one."
            )
        seen.add(scenario.name)

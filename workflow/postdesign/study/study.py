"""Reading a study, and making every check of it that needs no statistical model.

`read_study` turns a YAML file or a dict into a `Study`. A claim is one hypothesis that the trial
may declare true, so a study has several claims if it has several treated arms or several endpoints.
Such a study is split into one study for each claim, and each is validated alone.
"""

import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from postdesign.errors import StudyError
from postdesign.records import AboutStudy, Optimised, claim_in_arm
from postdesign.study.about import check_about
from postdesign.study.claims.adaptive import check_adaptive
from postdesign.study.claims.arms import check_arms, ever_given_by_arm, given_by_arm, split_arms
from postdesign.study.claims.endpoints import (
    Matrix,
    check_endpoint,
    read_correlation,
    split_endpoints,
)
from postdesign.study.claims.endpoints_in_arms import (
    arm_by_arm,
    check_in_arms,
    check_nulls_in_arms,
    with_alpha_shared,
)
from postdesign.study.data.tables import check_family, with_tables
from postdesign.study.faults import all_of, explain, misspelt_model_keys_first, written_key
from postdesign.study.fields import ALL, ANY, Section
from postdesign.study.levels import with_indicators
from postdesign.study.looks import Looks, check_looks, check_rules
from postdesign.study.model_files import ModelFile, named_files, read_model_file
from postdesign.study.optimise import with_binding_futility
from postdesign.study.scenarios import Scenario, joint_scenarios, listed_scenarios
from postdesign.study.schema import MAX_SCENARIOS, Settings
from postdesign.study.source import Key, Source, suggest
from postdesign.study.targets import check_optimise, check_targets
from postdesign.study.what_if.sensitivity import Change, read_sensitivity
from postdesign.study.width import with_empty_test

_Options = TypeVar("_Options", bound=Section)

StudyInput = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class Study:
    """A validated study: its settings, and where in its file each of them was written.

    Attributes
    ----------
    name
        The file's name without its extension, or "study" for a dict.
    data
        The study as it was written, in plain dicts and lists, with the rows of any table of earlier
        arms in place of the table's name.
    settings
        The validated sections. With several claims they are the settings of one claim: the first
        arm, or the first endpoint with the strictest α.
    source
        The file and the line of each key, for error messages.
    model_file
        The code of a custom model, or None for a built-in family.
    parts
        Each claim as a complete study, by the name of its arm or endpoint. It is empty if the study
        has one unnamed claim.
    endpoints, correlation
        Each endpoint as a complete study by its name, and the matrix of their correlations. Both
        are empty if the study has no `endpoints`. With one treated arm, these are its `parts`.
    changes
        The changes to the truth that `sensitivity` lists.
    other_priors
        The same study under each analysis prior that `sensitivity` lists, by the prior's name.
    arm, endpoint
        The name of the treated arm that `settings` are for, and of its endpoint if the study has
        several of both.
    claim, given_by_claim
        The name of that arm or of a custom model's claim, if the study has several, and the
        parameters that some scenario gives for each.
    optimised
        What a search found, if the study had `optimise` and its rules have been written in.
    """

    name: str
    data: dict[str, Any]
    settings: Settings
    source: Source
    model_file: ModelFile | None
    parts: dict[str, "Study"] = field(default_factory=dict)
    endpoints: dict[str, "Study"] = field(default_factory=dict)
    correlation: Matrix = ()
    changes: tuple[Change, ...] = ()
    other_priors: dict[str, "Study"] = field(default_factory=dict)
    arm: str = "treatment"
    endpoint: str = ""
    claim: str = ""
    given_by_claim: frozenset[str] = frozenset()
    optimised: Optimised | None = None

    @property
    def alternative(self) -> Scenario:
        """The scenario h1, under which the trial must have its power."""
        (h1,) = (scenario for scenario in self.scenarios if scenario.role == "h1")
        return h1

    @property
    def has_sensitivity(self) -> bool:
        """Whether the study asks for its design to be tried under other truths or priors."""
        return bool(self.changes or self.other_priors)

    @property
    def kind(self) -> str:
        """What the study's claims are about, which decides its layout."""
        if not self.parts:
            return "one comparison"
        if self.settings.hypothesis.best:
            return "best arm"
        if self.settings.looks and self.settings.looks.allocation:
            return "adaptive arms"
        if self.settings.targets.fdr:
            return "discoveries"
        if self.has_endpoints:
            return "endpoints in arms" if self.settings.model.treatments else "endpoints"
        return "claims" if self.settings.model.claims else "arms"

    @property
    def has_endpoints(self) -> bool:
        """Whether the study is written with `endpoints`, each of which has a model of its own."""
        return bool(self.endpoints)

    @property
    def is_familywise(self) -> bool:
        """Whether one γ controls the chance of any false claim, or else their share.

        If not, each endpoint has a separate threshold, which controls that endpoint's type I error.
        """
        return not self.has_endpoints or self.power_for == ANY

    @property
    def power_for(self) -> str:
        """The claims that power is about: "any", "all", or the name of one arm or endpoint.

        The default is "all" with endpoints that have no false discovery rate, and otherwise "any".
        """
        targets = self.settings.targets
        return targets.power_is_for(ALL if self.has_endpoints and not targets.fdr else ANY)

    @property
    def title(self) -> str:
        """The title that the study gives, or else its name."""
        return self.settings.title or self.name

    @property
    def about(self) -> AboutStudy:
        """The sponsor's words for the study. With endpoints, the outcome is that of `settings`."""
        return self.settings.about.record

    @property
    def scenarios(self) -> list[Scenario]:
        """The scenarios to simulate: the nulls, then H1, then any others."""
        if by_endpoint := {name: each.scenarios for name, each in self.endpoints.items()}:
            joint = joint_scenarios(by_endpoint, is_familywise=self.is_familywise)
            if share := self.settings.targets.share_true:
                null, h1 = joint
                return [replace(null, mixed_with=(h1, share)), h1]
            return list(map(arm_by_arm, joint))
        if self.parts:
            by_arm = zip(*(part.scenarios for part in self.parts.values()), strict=True)
            return [
                replace(s[0], parts=s, separate=given_by_arm(self.data, s[0].key)) for s in by_arm
            ]
        is_list = isinstance(self.data["truth"].get("h0"), list)
        return listed_scenarios(self.settings.truth, is_h0_a_list=is_list)

    def changed(self, **sections: Any) -> "Study":
        """Return a copy with these sections of the settings replaced, in every claim too.

        The new sections are not validated, and `data` stays as it was written.
        """
        parts = {name: part.changed(**sections) for name, part in self.parts.items()}
        endpoints = {
            k: parts.get(k) or each.changed(**sections) for k, each in self.endpoints.items()
        }
        settings = self.settings.model_copy(update=sections)
        return replace(self, settings=settings, parts=parts, endpoints=endpoints)

    def without_mcmc(self) -> "Study":
        """Return the study with its built-in family's own fast posterior, and so with no screen."""
        fast = {"posterior": "auto", "screen": False}
        return self.changed(simulation=self.settings.simulation.model_copy(update=fast))

    def error(self, key: str | Key, problem: str) -> StudyError:
        """Return an error that points at a key, given as a path or as text such as "targets.n"."""
        return self.source.error(tuple(key.split(".")) if isinstance(key, str) else key, problem)

    @contextmanager
    def about_prior(self, name: str) -> Iterator[None]:
        """Report any `StudyError` raised in this block as an error in `sensitivity.priors.NAME`."""
        try:
            yield
        except StudyError as error:
            raise self.error(("sensitivity", "priors", name), str(error)) from None


def read_study(study: StudyInput) -> Study:
    """Read and validate a study, given as the path of a YAML file or as a dict."""
    name, data, source, folder = as_written(study)
    return build_study(name, with_tables(data, source, folder), source, folder)


def as_written(study: StudyInput) -> tuple[str, Any, Source, Path]:
    """Return a study's name, its unvalidated data, their source, and its folder.

    Relative paths in the study start at that folder, which for a dict is the working directory.
    """
    if isinstance(study, Mapping):
        return "study", _plain(study), Source(), Path.cwd()
    if not isinstance(study, str | os.PathLike):
        raise StudyError(f"A study is a path or a dict, not {type(study).__name__}.")
    # Imported here, since the workflow's jobs start from JSON and need no YAML parser.
    from postdesign.study.document import read_document

    path = Path(study)
    return path.stem, *read_document(path), path.parent


def build_study(name: str, data: Any, source: Source, model_file: Path | ModelFile | None) -> Study:
    """Validate a study's data, and return the `Study`.

    Any table of earlier arms must already be a list (see `with_tables`). `model_file` is either
    a custom model that has been read, or the folder in which to look for its file.
    """
    if not isinstance(data, dict) or "sensitivity" not in data:
        return _build_without_sensitivity(name, data, source, model_file)
    planned = {key: value for key, value in data.items() if key != "sensitivity"}
    study = _build_without_sensitivity(name, planned, source, model_file)
    if study.settings.targets.fdr:
        raise source.error(("sensitivity",), "is not supported with targets.fdr. Use a sweep.")
    if not study.settings.targets.has_test:
        problem = "is about a test. List other truths in truth.others, and sweep over other priors."
        raise source.error(("sensitivity",), problem)
    changes, priors = read_sensitivity(data, source)
    others = {}
    for label, other in priors.items():
        with study.about_prior(label):
            others[label] = _build_without_sensitivity(name, other, Source(""), study.model_file)
    return replace(study, data=data, changes=tuple(changes), other_priors=others)


def without_endpoint(study: Study, name: str) -> Study:
    """Return a study with all its endpoints but one, for analysing those."""
    parts = {key: part for key, part in study.parts.items() if key != name}
    kept = [j for j, key in enumerate(study.parts) if key != name]
    correlation = tuple(tuple(study.correlation[j][k] for k in kept) for j in kept)
    first = min(parts.values(), key=lambda part: part.settings.targets.alpha or 1)
    return replace(first, parts=parts, endpoints=parts, correlation=correlation)


def with_chosen_rules(study: Study, found: Optimised | None) -> Study:
    """Return a study with the rules that its `optimise` led to, if any, in place of that section.

    n stays open unless the study fixed it.
    """
    if not found:
        return study
    kept = {key: value for key, value in study.data.items() if key not in ("optimise", "futility")}
    rules = {key: keys for key, keys in found.to_dict()["rules"].items() if key != "targets"}
    resolved = build_study(study.name, kept | rules, study.source, study.model_file)
    return replace(resolved, optimised=found)


def _build_without_sensitivity(
    name: str, data: Any, source: Source, model_file: Path | ModelFile | None
) -> Study:
    """Validate a study that has no `sensitivity`, and split it into claims if it has several."""
    with misspelt_model_keys_first(data, source):
        if split := split_endpoints(data, source):
            endpoints = {}
            for endpoint, part in split.items():
                with misspelt_model_keys_first(*part):
                    endpoints[endpoint] = _build_one_model(name, *part, model_file)
            study = _join_endpoints(endpoints, data, source)
        else:
            study = _build_one_model(name, data, source, model_file)
        for each in study.parts.values() or [study]:
            check_adaptive(each.settings, each.source)
        if study.settings.model.treatments:
            first = next(iter(study.endpoints.values()), study)
            check_arms(first.settings, first.source, can_leave=not study.has_endpoints)
        _check_power_for(study)
        if study.settings.targets.fdr and len(study.endpoints) < 2:
            raise study.error("targets.fdr", "needs several endpoints. With one, give alpha.")
        if study.parts and study.settings.optimise:
            raise study.error("optimise", "is not supported with several arms or endpoints.")
    return study


def _build_one_model(
    name: str, data: Any, source: Source, model_file: Path | ModelFile | None
) -> Study:
    """Validate a study of one outcome, with a part for each treated arm or claim that it names."""
    if not (split := split_arms(data, source)):
        return _build_single_claim(name, data, source, model_file)
    parts, by_claim = {}, ever_given_by_arm(data)
    for claim, part in split.items():
        own = _build_single_claim(name, *part, model_file)
        arm = claim if own.settings.model.treatments else own.arm
        parts[claim] = replace(own, arm=arm, claim=claim, given_by_claim=by_claim)
    if isinstance(data["model"].get("allocation"), dict):
        ratios = {arm: part.settings.model.allocation for arm, part in parts.items()}
        parts = {k: p.changed(model=p.settings.model.among(ratios)) for k, p in parts.items()}
    first = next(iter(parts.values()))
    if first.settings.hypothesis.best:  # the control can win too
        parts["control"] = replace(first, arm="control", claim="control")
    return replace(first, data=data, source=source, parts=parts)


def _join_endpoints(endpoints: dict[str, Study], data: Any, source: Source) -> Study:
    """Check the endpoints' studies against each other, and join them into one study.

    The joined study takes its settings from the first endpoint with the strictest α.
    """
    studies = list(endpoints.values())
    if studies[0].settings.targets.width:
        problem = "is in the units of one outcome, so it cannot go with endpoints. Size each alone."
        raise source.error(("targets", "width"), problem)
    for each in studies:
        if each.settings.model.claims:
            raise each.error(
                "model.claims", "is not supported with endpoints. Remove one of the two."
            )
        check_endpoint(each.settings, each.source, studies[0].settings)
    parts = _in_each_arm(endpoints) if studies[0].parts else endpoints
    strictest = min(parts.values(), key=lambda part: part.settings.targets.alpha or 1)
    correlation = read_correlation(data.get("correlation"), list(endpoints), source)
    whole = replace(source, moved={("truth", "h1"): ("endpoints",), ("prior",): ("endpoints",)})
    study = replace(
        strictest,
        data=data,
        source=whole,
        parts=parts,
        endpoints=endpoints,
        correlation=correlation,
    )
    for k, part in enumerate(part for part in studies if part.model_file):
        if k:
            problem = "makes a second custom endpoint. Join the two in one model, with claims."
            raise part.error("model.file", problem)
        study = replace(study, model_file=part.model_file)
    pairings = math.prod(len(part.settings.truth.h0) for part in studies)
    if study.is_familywise and pairings > MAX_SCENARIOS:
        problem = f"their nulls combine in {pairings:,} ways, over the limit of {MAX_SCENARIOS}."
        raise study.error("endpoints", f"{problem} List fewer.")
    return study


def _in_each_arm(endpoints: dict[str, Study]) -> dict[str, Study]:
    """Return the study of each endpoint in each of its treated arms, by the name of that claim."""
    by_claim, first = {}, next(iter(endpoints.values()))
    is_alone = first.settings.targets.power_is_for(ALL) != ANY
    for each in endpoints.values():
        check_in_arms(each.settings, each.source, len(endpoints))
        check_nulls_in_arms(each.scenarios if is_alone else [], each.source)
    for arm, (endpoint, each) in product(first.parts, endpoints.items()):
        targets = with_alpha_shared(each.settings.targets, len(first.parts) if is_alone else 1)
        if (claim := claim_in_arm(endpoint, arm)) in by_claim:
            raise each.error("model.treatments", f"makes two claims '{claim}'. Rename an arm.")
        by_claim[claim] = replace(each.parts[arm].changed(targets=targets), endpoint=endpoint)
    return by_claim


def _build_single_claim(
    name: str, data: Any, source: Source, model_file: Path | ModelFile | None
) -> Study:
    """Validate the data of one claim, and read the file of its custom model if it has one.

    If values are invalid, one error lists up to ten of them, each with its line and key.
    """
    check_family(data, source)
    expanded, source = with_indicators(data, source)
    try:
        settings = Settings.model_validate(with_empty_test(with_binding_futility(expanded)))
    except ValidationError as failure:
        # An unknown key often explains a missing one, so it comes first.
        errors = sorted(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
        faults = [source.error(written_key(e["loc"], expanded), explain(e)) for e in errors]
        raise all_of(faults) from None
    if isinstance(model_file, Path):
        folder, file = model_file, settings.model.file
        named = named_files(folder, settings.model.files, source) if file else []
        model_file = read_model_file(folder / file, named, source) if file else None
    study = Study(name, data, settings, source, model_file if settings.model.file else None)
    check_targets(settings, source)
    _check_scenario_names(study)
    is_custom = settings.model.family == "custom"
    check_about(settings.about, settings.model.arm_names, source, is_custom=is_custom)
    if settings.looks:
        check_looks(settings.looks, *settings.final_count, source)
    if settings.optimise:
        check_optimise(settings, source)
    else:
        check_rules(settings.looks or Looks(), settings.futility, source)
    return study


def read_options(study: Study, kind: type[_Options]) -> _Options:
    """Validate those keys of a study's `model` section that a family's `Options` declare."""
    written = study.settings.model.model_extra or {}
    try:
        return kind.model_validate({k: v for k, v in written.items() if k in kind.model_fields})
    except ValidationError as failure:
        errors = failure.errors()
        raise all_of([study.error(("model", *e["loc"]), explain(e)) for e in errors]) from None


def _plain(value: Any, depth: int = 0) -> Any:
    """Return a private copy made of dicts and lists, whatever containers the caller used."""
    if depth > 16:
        raise StudyError("study: is nested past the limit of 16 levels.")
    if isinstance(value, Mapping):
        return {str(key): _plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, depth + 1) for item in value]
    return value


def _check_power_for(study: Study) -> None:
    """Refuse a `targets.power_for` that is unknown, or that is set with only one claim."""
    choices = [ANY, ALL, *study.parts]
    if study.settings.targets.power_for and not study.parts:
        problem = "needs several claims: model.treatments, model.claims or endpoints. Remove it."
        raise study.error("targets.power_for", problem)
    if study.power_for not in choices:
        problem = f"'{study.power_for}' is not known. {suggest(study.power_for, choices)}"
        raise study.error("targets.power_for", problem)


def _check_scenario_names(study: Study) -> None:
    """Refuse two scenarios with the same name."""
    names: set[str] = set()
    for scenario in study.scenarios:
        if scenario.name in names:
            raise study.error(
                (*scenario.key, "name"), f"two scenarios are called '{scenario.name}'. Rename one."
            )
        names.add(scenario.name)

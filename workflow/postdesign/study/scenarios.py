"""The scenarios of a study: the sets of true parameter values from which trials are simulated."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

from postdesign.study.schema import Named, Truths
from postdesign.study.source import Key
from postdesign.study.true_values import TrueValue


@dataclass(frozen=True)
class Scenario:
    """One way of generating data: a value or a design prior for each parameter of the model.

    Attributes
    ----------
    id
        A fixed label, such as "h0", "h0-2", "h1" or "other-1". It goes into paths and random seeds.
    name
        The name that the user gave the scenario, or else its `id`. It is shown in reports.
    role
        "h0" for a null, "h1" for the scenario that power is computed under, or "other".
    key
        Where the scenario is written in the study, for error messages.
    own
        The parameters that are written in this scenario itself.
    shared
        The parameters that are written under `truth.shared`.
    parts
        The scenario of each claim, in a study with several. If it is empty, this scenario holds for
        every claim.
    separate
        The parameters that are drawn anew for each claim. The claims share one draw of the others.
        Where endpoints have several arms, each part lists those that its arm draws anew.
    mixed_with
        Another scenario, and the chance that a claim follows that one instead, in any one trial.
    """

    id: str
    name: str
    role: str
    key: Key
    own: dict[str, TrueValue]
    shared: dict[str, TrueValue]
    parts: tuple["Scenario", ...] = ()
    separate: frozenset[str] = frozenset()
    mixed_with: tuple["Scenario", float] | None = None

    def of(self, claim: int) -> "Scenario":
        """Return the scenario as it applies to one claim, counted from 0."""
        return self.parts[claim] if self.parts else self

    def with_parts(self, parts: Sequence["Scenario"], name: str) -> "Scenario":
        """Return a scenario with these in the place of its claims' parts, under a new name.

        A scenario that has no parts is replaced by the one given, which keeps its own name.
        """
        if not self.parts:
            return parts[0]
        return replace(parts[0], id=name, name=name, parts=tuple(parts), separate=self.separate)

    def with_values(self, values: Mapping[str, TrueValue]) -> "Scenario":
        """Return the scenario with these parameters written in it, in place of any so named."""
        return replace(self, own={**self.own, **values})

    def key_of(self, parameter: str) -> Key:
        """Return the key at which a parameter is written: in this scenario, or under `shared`."""
        return (*self.key, parameter) if parameter in self.own else ("truth", "shared", parameter)


def listed_scenarios(truth: Truths, *, is_h0_a_list: bool) -> list[Scenario]:
    """Return the scenarios of a study with one claim: the nulls, then H1, then any others.

    `is_h0_a_list` says whether the user wrote `h0` as a list, so that each null's key has an index
    only if the file has one.
    """

    def scenario(id: str, name: str | None, role: str, key: Key, section: Named) -> Scenario:
        return Scenario(id, name or id, role, ("truth", *key), section.values, truth.shared.values)

    nulls = [
        scenario(_null_id(i), t.name, "h0", ("h0", i) if is_h0_a_list else ("h0",), t)
        for i, t in enumerate(truth.h0)
    ]
    others = [
        scenario(f"other-{i + 1}", t.name, "other", ("others", i), t)
        for i, t in enumerate(truth.others)
    ]
    return [*nulls, scenario("h1", None, "h1", ("h1",), truth.h1), *others]


def _null_id(index: int) -> str:
    """Return the id of a null, counted from 0: "h0", then "h0-2", "h0-3" and so on."""
    return f"h0-{index + 1}" if index else "h0"


def joint_scenarios(
    by_endpoint: dict[str, list[Scenario]], *, is_familywise: bool
) -> list[Scenario]:
    """Combine the scenarios of each endpoint, given by its name, into those of the whole trial.

    In a combined null, every endpoint is at one of its nulls. A familywise error rate needs every
    combination of them. If each endpoint has its own α, the lists of nulls are only matched up, and
    an endpoint with no match is at its first null. The other scenarios are always matched up, and
    there an endpoint with no match is at H1.
    """

    def with_role(role: str) -> list[list[Scenario]]:
        return [[s for s in scenarios if s.role == role] for scenarios in by_endpoint.values()]

    def matched(lists: list[list[Scenario]], fallbacks: list[Scenario]) -> Iterator[list[Scenario]]:
        """Yield the scenarios that share a name, one from each list, or else its fallback.

        An unnamed scenario has its id for a name, so such scenarios are matched by position.
        """
        by_name = [{s.name: s for s in scenarios} for scenarios in lists]
        for name in dict.fromkeys(name for named in by_name for name in named):
            yield [
                named.get(name, fallback)
                for named, fallback in zip(by_name, fallbacks, strict=True)
            ]

    def joined(id: str, role: str, parts: Sequence[Scenario]) -> Scenario:
        named = [
            f"{name}: {s.name}"
            for name, s in zip(by_endpoint, parts, strict=True)
            if s.name != s.id
        ]
        name = f"{id} ({'; '.join(named)})" if named else id
        separate = frozenset(name for part in parts for name in part.shared | part.own)
        return replace(parts[0], id=id, name=name, role=role, parts=tuple(parts), separate=separate)

    nulls, h1 = with_role("h0"), [scenario for (scenario,) in with_role("h1")]
    rows = product(*nulls) if is_familywise else matched(nulls, [listed[0] for listed in nulls])
    others = matched(with_role("other"), h1)
    return [
        *(joined(_null_id(i), "h0", parts) for i, parts in enumerate(rows)),
        joined("h1", "h1", h1),
        *(joined(f"other-{i + 1}", "other", parts) for i, parts in enumerate(others)),
    ]

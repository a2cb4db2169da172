"""A study with several endpoints that are each measured in several treated arms.

It has a claim for every endpoint in every arm. The claims are listed arm by arm, so the first of
them are the endpoints in the first arm.
"""

import math
from dataclasses import replace

from postdesign.study.fields import ALL, ANY, MAX_CLAIMS
from postdesign.study.looks import Futility, Looks
from postdesign.study.scenarios import Scenario
from postdesign.study.schema import Settings, Targets
from postdesign.study.source import Source

_DIGITS = 4  # significant, of an arm's share of α


def check_in_arms(settings: Settings, source: Source, endpoints: int) -> None:
    """Refuse the settings of an endpoint with treated arms, if it cannot stand among so many."""
    spec, looks = settings.model, settings.looks or Looks()
    power_for = settings.targets.power_is_for(ALL)
    is_stated = {
        ("model", "file"): spec.file,
        ("hypothesis", "best"): settings.hypothesis.best,
        ("looks", "allocation"): looks.allocation,
    }
    for key in (key for key, is_there in is_stated.items() if is_there):
        raise source.error(key, "is not supported with both endpoints and treatments.")
    if spec.has_unequal_arms:
        raise source.error(("model", "allocation"), "must be one number in a study with endpoints.")
    if (claims := endpoints * len(spec.treatments)) > MAX_CLAIMS:
        problem = f"and the endpoints make {claims} claims, over the limit of {MAX_CLAIMS}."
        raise source.error(("model", "treatments"), problem)
    if power_for not in (ALL, ANY):
        problem = "must be all or any, in a study with both endpoints and treatments."
        raise source.error(("targets", "power_for"), problem)
    # Each threshold is calibrated on one claim's own stops, which such a trial would not make.
    is_binding = (settings.futility or Futility()).binding
    if power_for == ALL and looks.interim and (looks.stop_enrolling is not None or is_binding):
        raise source.error(
            ("futility", "binding") if is_binding else ("looks", "stop_enrolling"),
            "is not supported with both endpoints and treatments. One arm could then stop the "
            "trial or keep it going for another, whose type I error would not be held.",
        )


def check_nulls_in_arms(scenarios: list[Scenario], source: Source) -> None:
    """Refuse a null that differs by arm, for an endpoint whose arms are each judged alone."""
    for null in (each for each in scenarios if each.role == "h0"):
        for name in sorted(null.separate):
            problem = "must be the same in every arm, since a null judges each arm alone."
            raise source.error(null.key_of(name), problem)


def with_alpha_shared(targets: Targets, arms: int) -> Targets:
    """Return the targets of one among so many arms, which has an equal share of α, rounded down.

    By Bonferroni's inequality, the chance that any arm falsely succeeds is then at most α. That
    holds even if different arms fail on different endpoints, which Dunnett's method would not.
    """
    if not targets.alpha:
        return targets
    share = targets.alpha / arms
    scale = 10 ** (_DIGITS - 1 - math.floor(math.log10(share)))
    return targets.model_copy(update={"alpha": math.floor(share * scale + 1e-6) / scale})


def arm_by_arm(joint: Scenario) -> Scenario:
    """Return a scenario with a part for each claim, given one with a part for each endpoint.

    Each new part says which parameters its endpoint draws for each arm separately.
    """
    by_endpoint = ([replace(p, separate=each.separate) for p in each.parts] for each in joint.parts)
    parts = tuple(part for in_arm in zip(*by_endpoint, strict=True) for part in in_arm)
    return replace(joint, parts=parts) if parts else joint

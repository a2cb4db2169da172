"""The endpoints whose outcomes come from the same rows of a file, and are resampled together.

They are correlated as they are in the file, so the study gives them no `correlation`.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from postdesign.arrays import Floats
from postdesign.families.base.abilities import ResampledUnits
from postdesign.study.claims.endpoints import Matrix
from postdesign.study.study import Study
from postdesign.trial.layout.claim import Claim


class ResampledGroup(NamedTuple):
    """The indices of the `endpoints` that share their rows, and the `model` of the first."""

    model: ResampledUnits
    endpoints: list[int]


def resampled_groups(study: Study, endpoints: Sequence[Claim]) -> list[ResampledGroup]:
    """Return the groups among a study's endpoints. A lone metric is a group of one."""
    groups: dict[object, ResampledGroup] = {}
    for claim in endpoints:
        if isinstance(model := claim.model, ResampledUnits):
            _check_correlation(study, claim, model)
            group = groups.setdefault(model.shared_rows, ResampledGroup(model, []))
            group.endpoints.append(claim.index)
    return list(groups.values())


def _check_correlation(study: Study, claim: Claim, model: ResampledUnits) -> None:
    """Refuse a stated correlation for a metric whose units have more than its one outcome."""
    units = model.past_units
    has_other_columns = units and (units.metrics > 1 or len(units.values) > 1)
    if has_other_columns and np.count_nonzero(study.correlation[claim.index]) > 1:
        raise study.error(
            "correlation",
            f"must be 0 for '{claim.labels.endpoint}', which is resampled with other columns of "
            "its file. Metrics from one file are correlated as they are there, so leave it out. "
            "To tie another outcome to them, make it a metric from the same file.",
        )


def with_correlations_in_files(
    stated: Matrix, groups: Sequence[ResampledGroup], claims: Sequence[Claim]
) -> Floats:
    """Return the endpoints' stated correlations, with those that they have from sharing a file."""
    matrix = np.array(stated)
    for j, k in (pair for group in groups for pair in combinations(group.endpoints, 2)):
        model = claims[j].model
        assert isinstance(model, ResampledUnits)
        matrix[j, k] = matrix[k, j] = model.correlation_with(claims[k].model)
    return matrix

"""Who is in a trial: its arms and their sizes, its endpoints, and the claims that it may make.

`base.py` says what a `Layout` is, and each kind of layout has a module of its own.
"""

from collections.abc import Callable

from postdesign.study.study import Study
from postdesign.trial.layout.adaptive.allocation import AdaptiveArms
from postdesign.trial.layout.adaptive.best_arm import BestArm
from postdesign.trial.layout.base import Layout
from postdesign.trial.layout.discoveries import Discoveries
from postdesign.trial.layout.endpoints_in_arms import EndpointsInArms
from postdesign.trial.layout.named_claims import ClaimsOfOneModel
from postdesign.trial.layout.one_comparison import OneComparison
from postdesign.trial.layout.several_arms import SeveralArms
from postdesign.trial.layout.several_endpoints import SeveralEndpoints

# Each layout, by the kind of study that has it.
LAYOUTS: dict[str, Callable[[Study], Layout]] = {
    "one comparison": OneComparison.of_study,
    "arms": SeveralArms,
    "adaptive arms": AdaptiveArms,
    "best arm": BestArm,
    "claims": ClaimsOfOneModel,
    "endpoints": SeveralEndpoints,
    "discoveries": Discoveries,
    "endpoints in arms": EndpointsInArms,
}

"""Sample size and decision threshold for Bayesian trials and A/B tests."""

from typing import TYPE_CHECKING, Any

from postdesign.errors import PostdesignError, StudyError
from postdesign.version import VERSION

if TYPE_CHECKING:
    from postdesign.api import Analysis, Design, Evaluation, analyse, design, evaluate, load, sweep

__version__ = VERSION
__all__ = [
    "Analysis",
    "Design",
    "Evaluation",
    "PostdesignError",
    "StudyError",
    "analyse",
    "design",
    "evaluate",
    "load",
    "sweep",
]


def __getattr__(name: str) -> Any:
    # On first use, so that the Snakefile and light jobs do not import what they do not need.
    if name in __all__:
        from postdesign import api

        return getattr(api, name)
    raise AttributeError(f"module 'postdesign' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

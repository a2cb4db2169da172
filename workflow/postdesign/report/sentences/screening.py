"""What `simulation.screen` did, in words: how many trials were fitted, and what they were worth."""

from collections.abc import Iterator

from postdesign.records import Diagnostics, Screening
from postdesign.report.document import LabelledRow

_GIVEN_UP = "the cheap score misled, so the screen was given up, and every trial was fitted"


def rows(diagnostics: Diagnostics) -> list[LabelledRow]:
    """Return the terminal's row about the screen, if there was one."""
    if not (screen := diagnostics.screening):
        return []
    if screen.is_given_up:
        return [("Screened", _GIVEN_UP)]
    return [("Screened", f"{screen.fitted:,} trials were fitted in full, and {_worth(screen)}")]


def in_full(diagnostics: Diagnostics) -> Iterator[str]:
    """Yield the report's sentences about the screen, if there was one."""
    if not (screen := diagnostics.screening):
        return
    yield (
        f"In the search and its checks, {screen.drawn:,} trials were screened by a cheap score, "
        f"and {screen.fitted:,} of them were fitted in full."
    )
    if not screen.is_given_up:
        yield f"For the power and the type I error, those fits {_worth(screen)}."
    if screen.unscored:
        yield f"The cheap score failed in about {screen.unscored:,} trials, which only cost fits."
    if screen.is_given_up:
        yield f"Those fits showed that {_GIVEN_UP} in a new search, which is reported here."
    else:
        yield (
            "Each trial was fitted with a known chance and is weighted by its inverse, so the "
            "cheap score biases no rate. Elsewhere in this report, a number of trials is the sum "
            "of their weights. A figure that the screen was not aimed at, such as an expected size "
            "or a single claim's chance, is less precise than so many plain trials would make it."
        )


def _worth(screen: Screening) -> str:
    """Say how many plain trials the fits were worth, in all and each."""
    return f"were worth {screen.worth:,} plain trials, or {screen.worth / screen.fitted:.1f} each"

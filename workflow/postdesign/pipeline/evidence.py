"""The jobs and files of the targets `snakemake paper` and `snakemake validation`.

Each target is computed in parts, with a job and a parquet file for each. A last job gathers the
parts into tables and figures.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from postdesign.evidence.cases import read_cases
from postdesign.store.provenance import WORKFLOW, code_digest, digest, versions

STUDIES = WORKFLOW / "config/studies"
SEEDS_PER_JOB = 25  # of the 1,000 seeds with which the paper's second example is repeated
_CHEAP_ORACLES = ("noncentral t", "normal formula")  # these give a case's true optimum by formula
# The code that the parts depend on. An edit to any of it has them all computed again.
_PACKAGES = ("study", "numerics", "families", "trial", "search", "outputs", "evidence")
_CODE = [*(f"{name}/**/*.py" for name in _PACKAGES), "arrays.py", "records/*.py", "verdicts.py"]
_CODE += ["evidence/cases.yaml", "scripts/*_part.py"]


@dataclass(frozen=True)
class Evidence:
    """The files of one of the two targets.

    Attributes
    ----------
    folder
        The target's folder of results.
    parts
        A function that lists the names of the parts. It is called only if the target is asked for.
    digest
        A digest of the code, packages and settings that the parts depend on. It names the folder
        that holds them, so a part that exists is never out of date.
    """

    folder: Path
    parts: Callable[[], Iterable[object]]
    digest: str

    @classmethod
    def paper(cls, results: Path, *, reduced: bool) -> "Evidence":
        """Return the target that reproduces the paper, on a small scale if `reduced` is set."""
        batches = [
            f"repetitions-{batch}" for batch in range(2 if reduced else 1_000 // SEEDS_PER_JOB)
        ]
        per_example = ("contours", "brute_contours", "comparisons", "cost")
        of_examples = [f"{part}-{example}" for part in per_example for example in (1, 2)]
        examples = [path.read_text() for path in sorted(STUDIES.glob("*.yaml"))]
        parts = ["table1", "optimum", "mean_contours", *of_examples, *batches]
        return cls(results / "paper", lambda: parts, _digest(reduced, examples))

    @classmethod
    def validation(cls, results: Path, *, reduced: bool) -> "Evidence":
        """Return the target of the validation study, which has a part for each of its cases.

        If `reduced` is set, it has only every eighth of the cases that a formula can solve.
        """

        def parts() -> Iterable[int]:
            cases = read_cases()
            cheap = [i for i, case in enumerate(cases) if case.oracle in _CHEAP_ORACLES]
            return cheap[::8] if reduced else range(len(cases))

        return cls(results / "validation", parts, _digest(reduced))

    def part(self, name: object = "{part}") -> str:
        """Return the path of a part's file, or by default the pattern of those paths for a rule."""
        return str(self.folder / "parts" / self.digest / f"{name}.parquet")

    def every_part(self, wildcards: object) -> list[str]:
        """Return the paths of all the parts. This is an input function, which needs no wildcard."""
        return [self.part(name) for name in self.parts()]

    @property
    def mark(self) -> str:
        """The path of an empty file that exists only while the tables come from these parts.

        Its name has the digest, so Snakemake makes the tables again whenever the digest changes.
        """
        return str(self.folder / f".made-from-{self.digest}")

    def path(self, name: str) -> str:
        """Return the path of a file in the target's folder."""
        return str(self.folder / name)


def leave_mark(mark: Path) -> None:
    """Create the file `Evidence.mark`, and remove any that was left for another digest."""
    for other in mark.parent.glob(".made-from-*"):
        other.unlink()
    mark.touch()


def _digest(*settings: object) -> str:
    return digest(code_digest(*_CODE), versions(), *settings)[:16]

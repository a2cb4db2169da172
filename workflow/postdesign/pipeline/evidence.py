"""The jobs and files of `snakemake paper` and `snakemake validation`."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from postdesign.evidence.cases import read_cases
from postdesign.store.provenance import WORKFLOW, code_digest, digest, versions

STUDIES = WORKFLOW / "config/studies"
SEEDS_PER_JOB = 25
_FORMULAS = ("noncentral t", "normal formula")
_CODE = [f"{part}/**/*.py" for part in ("study", "models", "method", "stages", "evidence")]
_CODE += ["records.py", "probits.py", "verdicts.py"]
_CODE += ["evidence/cases.yaml", "scripts/*_part.py"]


@dataclass(frozen=True)
class Evidence:
    """One target. Its parts lie in a folder named by what they depend on, so none is ever stale."""

    folder: Path
    parts: Callable[[], Iterable[object]]  # listed only when the target is asked for
    digest: str

    @classmethod
    def paper(cls, results: Path, *, reduced: bool) -> "Evidence":
        batches = [
            f"repetitions-{batch}" for batch in range(2 if reduced else 1_000 // SEEDS_PER_JOB)
        ]
        per_example = ("contours", "brute_contours", "comparisons", "cost")
        both = [f"{part}-{example}" for part in per_example for example in (1, 2)]
        examples = [path.read_text() for path in sorted(STUDIES.glob("*.yaml"))]
        parts = ["table1", "optimum", "mean_contours", *both, *batches]
        return cls(results / "paper", lambda: parts, _digest(reduced, examples))

    @classmethod
    def validation(cls, results: Path, *, reduced: bool) -> "Evidence":
        def parts() -> Iterable[int]:
            cases = read_cases()
            cheap = [i for i, case in enumerate(cases) if case.oracle in _FORMULAS]
            return cheap[::8] if reduced else range(len(cases))

        return cls(results / "validation", parts, _digest(reduced))

    def part(self, name: object = "{part}") -> str:
        return str(self.folder / "parts" / self.digest / f"{name}.parquet")

    def every_part(self, wildcards: object) -> list[str]:
        return [self.part(name) for name in self.parts()]

    @property
    def mark(self) -> str:
        """Exists only while the tables and figures are those of these parts."""
        return str(self.folder / f".made-from-{self.digest}")

    def path(self, name: str) -> str:
        return str(self.folder / name)


def leave_mark(mark: Path) -> None:
    for other in mark.parent.glob(".made-from-*"):
        other.unlink()
    mark.touch()


def _digest(*settings: object) -> str:
    return digest(code_digest(*_CODE), versions(), *settings)[:16]

"""A study frozen for one run, with what the Snakefile must know to lay out its jobs.

Jobs read this rather than the study file, so an edit cannot reach a run under way. It needs no
numerical import, which keeps a run with nothing to do quick.
"""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from postdesign.errors import ResultError
from postdesign.pipeline.model_copy import ModelCopy
from postdesign.store import layout
from postdesign.store.files import read_json, write_json
from postdesign.store.layout import Shard
from postdesign.version import FORMAT

if TYPE_CHECKING:
    from postdesign.study.study import Study

_SHARD_SIZES = (100, 250, 500, 1_000, 2_000, 5_000, 10_000, 100_000, 1_000_000)
_SHARD_SECONDS = 3.2
_MOST_ANALYSES = 3_000_000  # in one shard, for the sake of memory
_COSTLY_SHARD_SECONDS = 150  # the most that a killed run loses on each core
# Shards end here on their way to full size, so that a small m is not made to simulate a large one.
_EARLY_STOPS = [10_000, 30_000, 100_000, 300_000]
_LATER_STOPS = [100_000, 200_000]  # a check has one m, and the contours twice that
_NEGLIGIBLE_SECONDS = 0.08  # about what a job takes to start


@dataclass(frozen=True)
class Cost:
    """A replicate takes about `fixed_seconds + n * seconds_per_n`."""

    fixed_seconds: float
    seconds_per_n: float
    megabytes_per_n: float
    block: int
    is_costly: bool

    def seconds(self, n: int, replicates: int) -> float:
        return replicates * (self.fixed_seconds + n * self.seconds_per_n)

    def largest_shard(self, n: int, seconds: float, replicates: float = math.inf) -> int:
        whole = [size for size in _SHARD_SIZES if size % self.block == 0 and size <= replicates]
        return max(
            [max(self.block, _SHARD_SIZES[0]), *(s for s in whole if self.seconds(n, s) <= seconds)]
        )


@dataclass(frozen=True)
class Snapshot:
    folder: Path
    name: str
    source: str
    data: dict[str, Any]
    model_file: dict[str, Any] | None
    model_copy: ModelCopy | None
    code: str
    fingerprint: str  # of the study, all code and the packages, but not a custom model's files
    digests: dict[str, str]  # by group of layout.OUTPUTS
    scenario_digests: dict[str, str]  # by scenario; they name the folders of shards
    driving: list[str]
    replicates: int
    most_replicates: int
    confirmation_replicates: int
    resamples: int
    is_approximate: bool
    cost: Cost
    analyses: int
    claims: int
    histories: list[str]  # the priors that have one
    seeks_effect: bool = False
    variants: int = 0  # the rows of its sensitivity
    is_in_sweep: bool = False
    cores: int = 1  # that a costly posterior's shards should fill

    @property
    def _posteriors(self) -> int:
        """Of one trial."""
        return self.analyses * self.claims

    @property
    def has_drift(self) -> bool:
        return "control" in self.histories

    @property
    def further_checks(self) -> list[str]:
        """The tables that only some summaries rest on."""
        wanted = {layout.POSTERIOR_CHECK: self.is_approximate, layout.DRIFT: self.has_drift}
        wanted |= {layout.DETECTABLE: self.seeks_effect, layout.SENSITIVITY: bool(self.variants)}
        return [name for name in layout.FURTHER_CHECKS if wanted[name]]

    @property
    def figure_names(self) -> list[str]:
        return layout.figure_names(
            has_looks=self.analyses > 1,
            has_history=bool(self.histories),
            has_sensitivity=bool(self.variants),
        )

    def save(self) -> None:
        content = {"format": FORMAT} | asdict(self)
        del content["folder"]
        write_json(self.folder / layout.SNAPSHOT, content)

    @classmethod
    def load(cls, folder: Path) -> "Snapshot":
        content = read_json(folder / layout.SNAPSHOT)
        del content["format"]
        copy = content["model_copy"] and ModelCopy(**content["model_copy"])
        return cls(folder, **content | {"cost": Cost(**content["cost"]), "model_copy": copy})

    @classmethod
    def stored(cls, folder: Path) -> "Snapshot | None":
        """That of the last run, unless it is absent or another version's."""
        try:
            return cls.load(folder)
        except (ResultError, TypeError, KeyError):
            return None

    def study(self) -> "Study":
        from postdesign.study.model_files import ModelFile
        from postdesign.study.source import Source
        from postdesign.study.study import build_study

        if self.model_copy:
            self.model_copy.check_unchanged()
        model_file = ModelFile(**self.model_file) if self.model_file else None
        return build_study(self.name, self.data, Source(self.source), model_file)

    def path_of(self, shard: Shard) -> str:
        """From the study's folder."""
        return f"{layout.TO_SWEEP}/{shard.path}" if self.is_in_sweep else shard.path

    def shards(self, purpose: str, scenario: str, n: int, replicates: int) -> Iterator[Shard]:
        """Whole shards that cover the replicates. More replicates leave these as they are."""
        size, start = self._shard_size(purpose, scenario, n), 0
        stops = _EARLY_STOPS if purpose == "design" else _LATER_STOPS
        if self.cost.seconds(n, 100_000) <= _NEGLIGIBLE_SECONDS:
            stops = [stop for stop in stops if stop >= 100_000]
        while start < replicates:
            early = [stop for stop in stops if start < stop < size]
            stop = early[0] if early else (start // size + 1) * size
            yield Shard(scenario, self.scenario_digests[scenario], purpose, n, start, stop)
            start = stop

    def _shard_size(self, purpose: str, scenario: str, n: int) -> int:
        """No result depends on it.

        A costly model's job spends seconds starting, so it gets no more shards than fill the
        cores. Since that varies from run to run, shards that exist already set the size.
        """
        if not self.cost.is_costly:
            # Looks and claims multiply the work, and should not multiply the jobs' start-up.
            seconds = _SHARD_SECONDS * min(self._posteriors, 10)
            return self.cost.largest_shard(n, seconds, _MOST_ANALYSES / self._posteriors)
        if self.is_in_sweep:  # its designs must agree, and they fill the cores between them
            return self.cost.largest_shard(n, _COSTLY_SHARD_SECONDS, 1_000)
        sibling = (
            self.folder / Shard(scenario, self.scenario_digests[scenario], purpose, n, 0, 0).path
        )
        for path in sorted(sibling.parent.glob("[0-9]*-*[0-9].parquet")):
            start, stop = map(int, path.stem.split("-"))
            return stop - start
        share = min(self.replicates, 10_000, self.replicates * len(self.driving) / self.cores)
        return self.cost.largest_shard(n, _COSTLY_SHARD_SECONDS, share)

    def design_shards(self, plan: dict[str, Any]) -> list[str]:
        """All that the step after this plan reads, the checks of its choices included."""
        return self._paths(plan["runs"], self.driving)

    def confirmation_shards(self, plan: dict[str, Any]) -> list[str]:
        run = plan["purpose"], plan["choice"]["n"], self.confirmation_replicates
        return self._paths([run], list(self.scenario_digests))

    def contour_shards(self, plan: dict[str, Any]) -> list[str]:
        return self._paths(plan["flanks"], self.driving)

    def _paths(self, runs: list[Any], scenarios: list[str]) -> list[str]:
        return [
            self.path_of(shard)
            for purpose, n, replicates in runs
            for scenario in scenarios
            for shard in self.shards(purpose, scenario, n, replicates)
        ]

    def result_files(self, plan: dict[str, Any], last_step: int) -> list[str]:
        """List the files of the finished result, but for those that the manifest's job writes."""
        absent = {layout.MANIFEST, layout.REQUIREMENTS, layout.MODEL}
        absent |= {layout.STEP.format(step="*"), layout.SETTLED}
        absent |= set(layout.figure_files(layout.FIGURE_SOURCES.keys() - set(self.figure_names)))
        absent |= set(layout.FURTHER_CHECKS) - set(self.further_checks)
        return [
            *(name for names in layout.OUTPUTS.values() for name in names if name not in absent),
            *(layout.STEP.format(step=step) for step in range(last_step + 1)),
            *dict.fromkeys([*self.design_shards(plan), *self.confirmation_shards(plan)]),
            *self.contour_shards(plan),
        ]

    def portable_data(self) -> dict[str, Any]:
        """The study as its folder of results keeps it, with a custom model's copy beside it."""
        if not self.model_copy:
            return self.data
        return self.data | {"model": self.model_copy.section(self.data["model"])}

    def simulation_resources(self, n: int, replicates: int) -> tuple[int, int]:
        """Megabytes and minutes, with room for compiling and for a slower node."""
        megabytes = (2_000 if self.cost.is_costly else 1_000) + n * self.cost.megabytes_per_n
        megabytes += replicates * (self._posteriors - 1) * 1.5e-4
        return math.ceil(megabytes), 10 + math.ceil(10 * self.cost.seconds(n, replicates) / 60)

    def analysis_resources(self) -> tuple[int, int]:
        """The same for a stage that holds every replicate, and may resample them all."""
        values = max(
            len(self.driving) * self.most_replicates,
            len(self.scenario_digests) * self.confirmation_replicates,
        )
        megabytes = 600 + math.ceil(values * (1.5e-4 + 5e-5 * self._posteriors))
        return megabytes, 10 + math.ceil(values * self.resamples * 2e-7 / 60)

    def what_if_resources(self, n: int) -> tuple[int, int]:
        """The same for a stage that simulates for itself, in many scenarios."""
        trials = max(self.replicates, self.confirmation_replicates)
        megabytes, _ = self.simulation_resources(n, trials)
        runs = 5 + self.variants * len(self.driving) / (20 if self.cost.is_costly else 1)
        return megabytes + 500, self.simulation_resources(n, math.ceil(runs * trials))[1] + 50

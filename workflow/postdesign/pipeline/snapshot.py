"""A study frozen for one run, with what the Snakefile must know to lay out its jobs.

Jobs read the snapshot and not the study file, so an edit cannot reach a run that is under way. The
snapshot also says how the simulation is cut into shards, each of which is one job and one file of
simulated trials. This module imports nothing numerical, which keeps a run with nothing to do quick.
"""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from postdesign.errors import ResultError
from postdesign.outputs import (
    CONTOURS,
    CONTROL_RANGE,
    DESCRIPTION,
    EXAMPLE_TRIALS,
    OUTPUTS,
    POWER_CURVE,
)
from postdesign.pipeline.model_copy import ModelCopy
from postdesign.store import layout
from postdesign.store.files import read_json, write_json
from postdesign.store.layout import Shard
from postdesign.trial.screened_runs import SCREENED, SCREENED_BLOCK, USUAL_SAVING
from postdesign.version import FORMAT

if TYPE_CHECKING:
    from postdesign.study.study import Study

_SHARD_SIZES = (100, 250, 500, 1_000, 2_000, 5_000, 10_000, 100_000, 1_000_000)  # in trials
_SHARD_SECONDS = 3.2  # the longest that a shard should take, if a trial has one fast posterior
_MAX_POSTERIORS = 3_000_000  # in one shard, for the sake of memory
_COSTLY_SHARD_SECONDS = 150  # for a costly posterior; the most that a killed run loses on each core
# A run's first shard is cut short at each of these numbers of trials, so that a study that needs
# few trials does not have to simulate a whole large shard. The search's runs use the first list.
_DESIGN_CUTS = [10_000, 30_000, 100_000, 300_000]
_OTHER_CUTS = [100_000, 200_000]  # a check usually has 100,000 trials, and the contours twice that
_NEGLIGIBLE_SECONDS = 0.08  # about what a job takes to start
_REPORTED = DESCRIPTION, CONTOURS, POWER_CURVE, CONTROL_RANGE, EXAMPLE_TRIALS


@dataclass(frozen=True)
class Cost:
    """The time and the memory that simulating a study's trials takes.

    Attributes
    ----------
    fixed_seconds, seconds_per_n
        One trial of size n takes about `fixed_seconds + n * seconds_per_n` seconds.
    megabytes_per_n
        The memory that a job needs for its data, for each unit of n.
    block
        The number of trials that share a random stream. A shard holds whole blocks.
    is_costly
        Whether a posterior needs a sampler or the user's code.
    """

    fixed_seconds: float
    seconds_per_n: float
    megabytes_per_n: float
    block: int
    is_costly: bool

    def seconds(self, n: int, replicates: int) -> float:
        """Return the rough time to simulate and analyse `replicates` trials of size n."""
        return replicates * (self.fixed_seconds + n * self.seconds_per_n)

    def screened(self, replicates: int) -> "Cost":
        """Return the usual cost of a replicate in the screened runs of a study with this m."""
        seconds = self.fixed_seconds / USUAL_SAVING, self.seconds_per_n / USUAL_SAVING
        return Cost(*seconds, self.megabytes_per_n, min(SCREENED_BLOCK, replicates), self.is_costly)

    def largest_shard(self, n: int, seconds: float, replicates: float = math.inf) -> int:
        """Return the largest size of shard that is within both `seconds` and `replicates` trials.

        A shard has at least one block and at least 100 trials, even if that breaks those limits.
        """
        allowed = [size for size in _SHARD_SIZES if size % self.block == 0 and size <= replicates]
        return max(
            [
                max(self.block, _SHARD_SIZES[0]),
                *(s for s in allowed if self.seconds(n, s) <= seconds),
            ]
        )


@dataclass(frozen=True)
class Snapshot:
    """A checked study as plain data, which is saved as JSON in its folder of results.

    Attributes
    ----------
    folder
        The study's folder of results.
    name, source, data
        The study's name, the name by which messages call its file, and its keys and values.
    model_file, model_copy
        The fields of a custom model's `ModelFile`, which include its code, and the names of the
        copies of its files. Both are None for a built-in family.
    code
        A digest of all of postdesign's code, by which a job notices an edit during the run.
    fingerprint
        A digest of the study, the code and the packages, but not of a custom model's files. While
        it stays the same, the study need not be checked again.
    digests
        The digest of each group of files in `layout.FILES_BY_DIGEST`.
    scenario_digests
        A digest of all that a scenario's trials depend on, by the scenario's id. It is part of the
        name of the folder of their shards.
    outputs, figure_names
        The names of the outputs and of the figures that this study has.
    nulls_and_h1
        The ids of the scenarios by which the design is chosen.
    replicates, most_replicates, confirmation_replicates
        The number of trials in each scenario at one size: at the start of the search, at most, and
        in the check of a design.
    resamples
        The number of bootstrap resamples.
    cost
        The time and the memory that simulation takes.
    analyses, claims
        The number of analyses in a trial, including the final one, and the number of its claims.
    width_replicates
        The number of trials at one size with which the search for a width starts.
    variants
        The number of rows in the sensitivity analysis, or 0 if there is none.
    is_in_sweep
        Whether the study is one combination of a sweep, whose shards lie in the sweep's folder.
    quick_seconds
        The rough time of a combination that one job designs, with no shards. It is otherwise 0.
    cores
        The number of cores that a costly posterior's shards should keep busy.
    """

    folder: Path
    name: str
    source: str
    data: dict[str, Any]
    model_file: dict[str, Any] | None
    model_copy: ModelCopy | None
    code: str
    fingerprint: str
    digests: dict[str, str]
    scenario_digests: dict[str, str]
    outputs: list[str]
    figure_names: list[str]
    nulls_and_h1: list[str]
    replicates: int
    most_replicates: int
    confirmation_replicates: int
    resamples: int
    cost: Cost
    analyses: int
    claims: int
    width_replicates: int = 0
    variants: int = 0
    is_in_sweep: bool = False
    quick_seconds: float = 0
    cores: int = 1

    @property
    def _posteriors(self) -> int:
        """The number of posteriors in one trial, which has one for each analysis of each claim."""
        return self.analyses * self.claims

    @property
    def summarised_files(self) -> list[str]:
        """The files of the outputs that this study's summary is made from."""
        return [
            output.file
            for output in OUTPUTS
            if output.is_summarised and output.name in self.outputs
        ]

    @property
    def reported_files(self) -> list[str]:
        """The files of the outputs that this study's report reads, beside its summary."""
        return [output.file for output in _REPORTED if output.name in self.outputs]

    def save(self) -> None:
        """Write the snapshot into its folder. The folder's own path is not stored."""
        content = {"format": FORMAT} | asdict(self)
        del content["folder"]
        write_json(self.folder / layout.SNAPSHOT, content)

    @classmethod
    def load(cls, folder: Path) -> "Snapshot":
        """Read the snapshot that was saved in a folder."""
        content = read_json(folder / layout.SNAPSHOT)
        del content["format"]
        copy = content["model_copy"] and ModelCopy(**content["model_copy"])
        return cls(folder, **content | {"cost": Cost(**content["cost"]), "model_copy": copy})

    @classmethod
    def stored(cls, folder: Path) -> "Snapshot | None":
        """Return a folder's snapshot, or None if it is missing, damaged or in another form."""
        try:
            return cls.load(folder)
        except (ResultError, TypeError, KeyError):
            return None

    def study(self) -> "Study":
        """Rebuild the study that was frozen."""
        return _rebuild_study(self.name, self.source, self.data, self.model_file, self.model_copy)

    def path_of(self, shard: Shard) -> str:
        """Return the path of a shard's file, relative to the study's folder."""
        return f"{layout.TO_SWEEP}/{shard.path}" if self.is_in_sweep else shard.path

    def shards(self, purpose: str, scenario: str, n: int, replicates: int) -> Iterator[Shard]:
        """Yield the shards that cover a run's first `replicates` trials. The last may go beyond.

        Their boundaries do not depend on `replicates`, so asking for more trials only adds shards.
        """
        size, start = self._shard_size(purpose, scenario, n), 0
        cuts = self._cuts(purpose, n)
        while start < replicates:
            ahead = [cut for cut in cuts if start < cut < size]
            stop = ahead[0] if ahead else (start // size + 1) * size
            yield Shard(scenario, self.scenario_digests[scenario], purpose, n, start, stop)
            start = stop

    def _cuts(self, purpose: str, n: int) -> list[int]:
        """Return the numbers of trials at which a run's first shard is cut short, in order.

        Beside the usual ones, they are the study's own numbers in whole blocks. The search's are
        left out from 10,000 on, so that a larger m can reuse every shard.
        """
        if self.cost.is_costly:  # its shards are already no larger than m
            return []
        m = self.replicates
        if purpose == "design":
            is_negligible = self.cost.seconds(n, 100_000) <= _NEGLIGIBLE_SECONDS and m >= 100_000
            usual = [cut for cut in _DESIGN_CUTS if cut >= 100_000 or not is_negligible]
            own = [m] if m < _DESIGN_CUTS[0] else []
        else:
            usual = _OTHER_CUTS
            own = [m, 2 * m, 4 * m] if purpose == "contours" else [self.confirmation_replicates]
        block = self.cost.block
        return sorted(
            {*usual, *(math.ceil(cut / block) * block for cut in own if cut < _OTHER_CUTS[0])}
        )

    def _shard_size(self, purpose: str, scenario: str, n: int) -> int:
        """Return the number of trials in a full shard of a run. No result depends on it.

        A costly model's job spends seconds on starting, so the run gets only as many shards as will
        fill the cores. Since the number of cores varies from run to run, any shard that already
        exists sets the size.
        """
        if purpose.startswith("width"):  # such runs are short, and a search may have many
            seconds = _COSTLY_SHARD_SECONDS if self.cost.is_costly else _SHARD_SECONDS
            return self.cost.largest_shard(n, seconds, self.width_replicates)
        if not self.cost.is_costly:
            # Looks and claims multiply the work. Longer shards keep them from multiplying the jobs.
            seconds = _SHARD_SECONDS * min(self._posteriors, 10)
            return self.cost.largest_shard(n, seconds, _MAX_POSTERIORS / self._posteriors)
        cost = self.cost.screened(self.replicates) if purpose.endswith(SCREENED) else self.cost
        if self.is_in_sweep:
            # Its designs share shards and so must agree on the size. Together they fill the cores.
            return cost.largest_shard(n, _COSTLY_SHARD_SECONDS, 1_000)
        sibling = (
            self.folder / Shard(scenario, self.scenario_digests[scenario], purpose, n, 0, 0).path
        )
        for path in sorted(sibling.parent.glob("[0-9]*-*[0-9].parquet")):
            start, stop = map(int, path.stem.split("-"))
            return stop - start
        trials_per_core = min(
            self.replicates, 10_000, self.replicates * len(self.nulls_and_h1) / self.cores
        )
        return cost.largest_shard(n, _COSTLY_SHARD_SECONDS, trials_per_core)

    def design_shards(self, plan: dict[str, Any]) -> list[str]:
        """Return the paths of the shards that the step after this plan reads.

        They include the trials that check each choice of n and γ so far. Here and in the other
        methods, `plan` is the result of `Plan.to_dict`.
        """
        of_width = self._paths(plan.get("width_runs", []), ["h1"])
        return [*self._paths(plan["runs"], self.nulls_and_h1), *of_width]

    def confirmation_shards(self, plan: dict[str, Any]) -> list[str]:
        """Return the paths of the shards of the final plan's check, in every scenario."""
        if not plan["choice"]:  # the study has no test
            return []
        run = plan["purpose"], plan["choice"]["n"], self.confirmation_replicates
        return self._paths([run], list(self.scenario_digests))

    def width_shards(self, plan: dict[str, Any]) -> list[str]:
        """Return the paths of the shards of the last check of any width, in every scenario."""
        return self._paths(plan.get("width_runs", [])[-1:], list(self.scenario_digests))

    def contour_shards(self, plan: dict[str, Any]) -> list[str]:
        """Return the paths of the shards that the final plan asks for only to draw the contours."""
        return self._paths(plan["flanks"], self.nulls_and_h1)

    def _paths(self, runs: list[Any], scenarios: list[str]) -> list[str]:
        """Return the paths of the shards of each (purpose, n, replicates), in each scenario."""
        return [
            self.path_of(shard)
            for purpose, n, replicates in runs
            for scenario in scenarios
            for shard in self.shards(purpose, scenario, n, replicates)
        ]

    def result_files(self, plan: dict[str, Any], last_step: int) -> list[str]:
        """List the files of the finished result, except those that the manifest's job writes."""
        return [
            *(output.file for output in OUTPUTS if output.name in self.outputs),
            *(layout.SUMMARY, layout.REPORT, layout.WORD_REPORT, layout.STUDY),
            *layout.figure_files(self.figure_names),
            *(layout.STEP.format(step=step) for step in range(last_step + 1)),
            *dict.fromkeys(
                [
                    *self.design_shards(plan),
                    *self.confirmation_shards(plan),
                    *self.width_shards(plan),
                ]
            ),
            *self.contour_shards(plan),
        ]

    def portable_data(self) -> dict[str, Any]:
        """Return the study's data, naming the copies of a custom model and of any past units."""
        from postdesign.study.data.units.past_units import naming_kept_file

        data = naming_kept_file(self.data, layout.KEPT_UNITS)
        if not (copy := self.model_copy):
            return data

        def portable(part: dict[str, Any]) -> dict[str, Any]:
            is_custom = part.get("model", {}).get("file") is not None
            return part | {"model": copy.section(part["model"])} if is_custom else part

        by_name = {name: portable(part) for name, part in data.get("endpoints", {}).items()}
        return portable(data) | ({"endpoints": by_name} if by_name else {})

    def simulation_resources(self, n: int, replicates: int) -> tuple[int, int]:
        """Return the megabytes and the minutes for a job that simulates trials of size n.

        Both leave room for compiling, and for a slower node.
        """
        megabytes = (2_000 if self.cost.is_costly else 1_000) + n * self.cost.megabytes_per_n
        megabytes += replicates * (self._posteriors - 1) * 1.5e-4
        return math.ceil(megabytes), 10 + math.ceil(10 * self.cost.seconds(n, replicates) / 60)

    def analysis_resources(self) -> tuple[int, int]:
        """Return the megabytes and minutes for a job that holds every trial, and may resample."""
        trials = max(
            len(self.nulls_and_h1) * self.most_replicates,
            len(self.scenario_digests) * self.confirmation_replicates,
        )
        megabytes = 600 + math.ceil(trials * (1.5e-4 + 5e-5 * self._posteriors))
        return megabytes, 10 + math.ceil(trials * self.resamples * 2e-7 / 60)

    def what_if_resources(self, n: int) -> tuple[int, int]:
        """Return the megabytes and minutes for a job that simulates many scenarios at size n."""
        trials = max(self.replicates, self.confirmation_replicates)
        megabytes, _ = self.simulation_resources(n, trials)
        runs = 5 + self.variants * len(self.nulls_and_h1) / (20 if self.cost.is_costly else 1)
        return megabytes + 500, self.simulation_resources(n, math.ceil(runs * trials))[1] + 50


def frozen_study(folder: Path) -> "Study":
    """Rebuild the study of a folder's last run, from only those keys that every release wrote.

    A design with no report has no other copy of its study.
    """
    content = read_json(folder / layout.SNAPSHOT)
    copy = ModelCopy(**content["model_copy"]) if content.get("model_copy") else None
    return _rebuild_study(
        content["name"], content["source"], content["data"], content["model_file"], copy
    )


def _rebuild_study(
    name: str,
    source: str,
    data: dict[str, Any],
    model_file: dict[str, Any] | None,
    model_copy: ModelCopy | None,
) -> "Study":
    """Build a study from a snapshot's fields, unless a custom model's files have changed since."""
    from postdesign.study.model_files import ModelFile
    from postdesign.study.source import Source
    from postdesign.study.study import build_study

    if model_copy:
        model_copy.check_unchanged()
    return build_study(name, data, Source(source), ModelFile(**model_file) if model_file else None)

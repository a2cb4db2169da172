"""The studies of one run of the workflow, as the Snakefile sees them."""

import os
import re
import shlex
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

from postdesign.errors import PostdesignError, StudyError
from postdesign.pipeline.failure import note_killed_jobs
from postdesign.pipeline.lock import lock_folder
from postdesign.pipeline.running import cluster_names, lifeline, warm
from postdesign.pipeline.running.launch import NOTICE, PROFILE
from postdesign.pipeline.running.memory import usable_megabytes
from postdesign.pipeline.running.progress import Progress, hush
from postdesign.pipeline.snapshot import Snapshot
from postdesign.pipeline.sweep.folder import Sweep, sweep_folder
from postdesign.pipeline.workspace import Workspace, folder_for
from postdesign.report.terminal import discard_output, printable
from postdesign.store import layout
from postdesign.store.files import read_summary
from postdesign.store.provenance import WORKFLOW
from postdesign.store.set_aside import pointers
from postdesign.study.data.tables import families_in
from postdesign.study.source import suggest

_CONFIG_KEYS = (
    "studies",
    "study",
    "results",
    "container",
    "announce",
    "reduced",
    "progress",
    "sweep",
)


class Session:
    """Nothing is written before `begin`, which Snakemake calls only when jobs are about to run."""

    def __init__(self, workflow: Any) -> None:
        """A cluster job parses the Snakefile too; it takes the studies as the run froze them."""
        self._workflow, config = workflow, workflow.config
        methods = {method.name for method in workflow.deployment_settings.deployment_method}
        self.python = "python" if "APPTAINER" in methods else sys.executable
        self.results = Path(str(config["results"]))
        self.announces = config.get("announce", True)
        self._asked_for: set[str] = set()
        self._begun: list[Workspace] = []
        self._progress: Progress | None = None
        self.sweep: Sweep | None = None
        with _exiting():
            files = self._study_files(config)
            if "sweep" in config:
                self.sweep = self._sweep(files, config["sweep"])
                workspaces = self.sweep.workspaces
            elif workflow.is_main_process:
                workspaces = [Workspace.of(file, self.results, _cores(workflow)) for file in files]
            else:
                frozen = (Snapshot.stored(folder_for(file, self.results)) for file in files)
                workspaces = [Workspace(snapshot) for snapshot in frozen if snapshot]
        self.studies = {w.folder.relative_to(self.results).as_posix(): w for w in workspaces}
        # By the files' names, which a job knows even if it finds no frozen study.
        cluster_names.protect(file.stem for file in files)
        if workflow.is_main_process:
            _limit_memory(workflow)
            lifeline.watch(has_local_jobs=workflow.local_exec)
        self._can_warm = workflow.is_main_process and "APPTAINER" not in methods
        if not self._can_warm:
            warm.forgo()

    def _study_files(self, config: Mapping[str, Any]) -> list[Path]:
        for key in config.keys() - set(_CONFIG_KEYS):
            raise StudyError(f"config: '{key}' is not a known key. {suggest(key, _CONFIG_KEYS)}")
        if set("{}") & set(str(self.results)):
            raise StudyError("config: results: Snakemake reads braces as wildcards. Rename it.")
        if "study" in config:
            return [Path(str(config["study"]))]
        listed = config.get("studies") or []
        files = [Path(str(name)) for name in (listed if isinstance(listed, list) else [listed])]
        stems = [file.stem for file in files]
        for stem in {stem for stem in stems if stems.count(stem) > 1}:
            raise StudyError(f"config: two studies are named '{stem}'. Rename one.")
        return [f if f.exists() or not (WORKFLOW / f).exists() else WORKFLOW / f for f in files]

    def _sweep(self, files: list[Path], varied: Any) -> Sweep:
        if len(files) != 1:
            raise StudyError("config: sweep: is of one study. Name it: --config study=FILE")
        if self._workflow.is_main_process:
            return Sweep.of(files[0], self.results, varied)
        return Sweep.stored(sweep_folder(files[0], self.results))

    @property
    def name_pattern(self) -> str:
        names = [*self.studies, *([self.sweep.folder.name] if self.sweep else [])]
        return "|".join(map(re.escape, names)) or "(?!)"

    def goal(self, name: str) -> list[str]:
        """This file of each study, or else the sweep's table."""
        if self.sweep:
            return [str(self.sweep.outputs[0])]
        return [self.path(name, study) for study in self.studies]

    def path(self, name: str, study: str = "{study}") -> str:
        return str(self.results / os.path.normpath(f"{study}/{name}"))

    def workspace(self, wildcards: Any) -> Workspace:
        if self.sweep and wildcards.study == self.sweep.folder.name:  # a shard that is shared
            return self.sweep.simulating(wildcards.digest)
        return self.studies[wildcards.study]

    def snapshot(self, wildcards: Any) -> Snapshot:
        return self.workspace(wildcards).snapshot

    def log(self, name: str) -> str:
        return self.path(f"{layout.WORK}/logs/{name}.log")

    def script(self, name: str) -> Callable[[Any], str]:
        # In a string, Snakemake would take braces for wildcards.
        return lambda _: warm.command(self.python, name)

    def force_outdated(self, wildcards: Any) -> list[str]:
        """The input of a study's first rules. It is no file: it has the outdated ones made again.

        Snakemake's own triggers need a file that changed, or its metadata, which can be lost.
        """
        workflow, name = self._workflow, wildcards.study
        if workflow.is_main_process and name not in self._asked_for:
            if not self._asked_for:
                self._on_first_request()
            self._asked_for.add(name)
            if name in self.studies:
                outdated = map(str, self.studies[name].outdated)
            else:
                assert self.sweep
                outdated = map(str, self.sweep.outputs * self.sweep.is_outdated)
            workflow.dag.forcefiles.update(outdated)
        return []

    def _on_first_request(self) -> None:
        _check_options(self._workflow)
        if _progress_stream(self._workflow) is sys.stderr:
            hush(self._workflow.logger_manager.logger, self._on_idle)

    def _on_idle(self) -> None:
        print("Everything is up to date.", file=sys.stderr, flush=True)
        if self.announces:
            self._print_results()

    def begin(self) -> None:
        """Ready the folder of each study that has a job to run."""
        dag = self._workflow.dag
        jobs = [job for job in dag.needrun_jobs() if job.wildcards_dict.get("study")]
        remade = {Path(file) for job in jobs for file in job.output}
        # Any design of a sweep may come to simulate for another.
        names = self.studies if self.sweep and jobs else {job.wildcards.study for job in jobs}
        busy = [self.studies[name] for name in sorted(names)]
        if self._workflow.touch:
            if any(w.outdated for w in busy) or not all(map(Path.exists, remade)):
                _notify("Nothing was touched: a date cannot make an outdated result current.")
                os._exit(0)
            return
        with _exiting(NOTICE):
            if self.sweep and jobs:  # two sweeps may share no design, but they share the table
                lock_folder(self.sweep.folder)
            for workspace in busy:  # all, before any is changed
                workspace.lock()
            if self.sweep and jobs:
                self.sweep.prepare()
            for workspace in busy:
                workspace.prepare(remade)
                dag.forcefiles.difference_update(map(str, workspace.outdated))  # they are gone
                _notify(*pointers(workspace.folder.absolute()))
        self._begun = busy
        if busy and self._can_warm:
            warm.start(family for each in busy for family in families_in(each.snapshot.data))
        if busy and (stream := _progress_stream(self._workflow)):
            self._progress = Progress(dag, self.snapshot, stream)
            self._workflow.logger_manager.logger.addHandler(self._progress)

    def announce(self) -> None:
        """End the run with each design that it was asked for, or with why there is none."""
        _cancel_timers()
        for workspace in self._begun:
            note_killed_jobs(workspace.folder)
        if self._progress:
            self._progress.clear()
        if _progress_stream(self._workflow) is sys.stderr:
            for log in self._workflow.logger_manager.get_logfile():
                print(f"Snakemake's log is in {os.path.relpath(log)}", file=sys.stderr, flush=True)
        if self.announces:
            self._print_results()
        for workspace in self._begun:
            _notify(*pointers(workspace.folder.absolute()))

    def _print_results(self) -> None:
        from postdesign.report.sweep import sweep_in_words
        from postdesign.report.words import design_in_words

        if self.sweep and self.sweep.outputs[0].exists():
            _show(sweep_in_words(self.sweep.rows(), self.sweep.folder))
        for name, workspace in self.studies.items():
            folder, has_begun = workspace.folder, workspace in self._begun
            summary = folder / layout.SUMMARY
            is_current = name in self._asked_for and summary not in workspace.outdated
            if has_begun and (failure := workspace.failure()):
                print(f"\n{folder.name} failed:\n{failure}", file=sys.stderr, flush=True)
            elif (has_begun or is_current) and summary.exists() and not self.sweep:
                _show(design_in_words(read_summary(summary), folder))


def _show(result: str) -> None:
    """Print a result after a blank line. That nobody reads it is no failure of the run."""
    try:
        print(f"\n{printable(result)}", flush=True)
    except BrokenPipeError:
        discard_output()


def _notify(*sentences: str) -> None:
    for sentence in sentences:
        print(NOTICE + sentence, file=sys.stderr, flush=True)


@contextmanager
def _exiting(prefix: str = "") -> Iterator[None]:
    try:
        yield
    except PostdesignError as error:
        print(f"{prefix}{error}", file=sys.stderr, flush=True)
        os._exit(error.exit_status)  # Snakemake would add a traceback and exit with 1


def _cancel_timers() -> None:
    """Snakemake's scheduler leaves some running, which would hold up its exit for a second."""
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):
            thread.cancel()


def _check_options(workflow: Any) -> None:
    """Snakemake knows these only once it lays out jobs for a run."""
    if workflow.execution_settings is None:
        return
    if workflow.execution_settings.no_hooks:
        with _exiting(NOTICE):
            raise StudyError("--no-hooks would skip what keeps results current. Leave it out.")
    # Snakemake prefers either of these folders to the workflow's own profile.
    folder = next(filter(Path.exists, [Path("default"), Path("profiles/default")]), PROFILE)
    if not workflow.dag_settings.force_incomplete and folder.resolve() != PROFILE.resolve():
        _notify(
            f"The folder {folder} displaces the workflow's profile, so a killed run will "
            f"not resume by itself. Add: --workflow-profile {shlex.quote(str(PROFILE))}"
        )


def _progress_stream(workflow: Any) -> TextIO | None:
    """Where a bar stands in for Snakemake's log, which a program may be reading."""
    output, wanted = workflow.output_settings, workflow.config.get("progress")
    if workflow.execution_settings is None or output.dryrun:
        return None
    if wanted is None:
        is_plain = not (workflow.dag_settings.targets or workflow.config_settings.overwrite_config)
        has_asked = output.verbose or output.printshellcmds or output.quiet
        wanted = (sys.stderr.isatty() or is_plain) and workflow.local_exec and not has_asked
    return sys.stdout if wanted == "stdout" else sys.stderr if wanted else None


def _cores(workflow: Any) -> int:
    settings = workflow.resource_settings
    return (settings.cores if workflow.local_exec else settings.nodes) or 1


def _limit_memory(workflow: Any) -> None:
    """Start no more jobs than fit, so that `--cores 72` is safe on a laptop too."""
    is_limited = any(name.startswith("mem") for name in workflow.global_resources)
    if workflow.local_exec and not is_limited:
        workflow.register_resource("mem_mb", usable_megabytes())

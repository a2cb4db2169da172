"""The studies of one run of the workflow, as the Snakefile sees them.

The Snakefile makes one `Session`, and its rules ask that for paths, scripts and snapshots.
"""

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
from postdesign.outputs import BY_RULE
from postdesign.pipeline.failure import note_killed_jobs
from postdesign.pipeline.lock import lock_folder
from postdesign.pipeline.running import cluster_names, lifeline, warm
from postdesign.pipeline.running.launch import NOTICE, PROFILE
from postdesign.pipeline.running.memory import usable_megabytes
from postdesign.pipeline.running.progress import Progress, quieten_log
from postdesign.pipeline.snapshot import Snapshot
from postdesign.pipeline.sweep.folder import Sweep, sweep_folder
from postdesign.pipeline.workspace import Workspace, folder_for
from postdesign.report.terminal import discard_output, printable
from postdesign.store import layout
from postdesign.store.files import read_summary
from postdesign.store.provenance import WORKFLOW
from postdesign.store.set_aside import set_aside_notices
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
    """The studies that Snakemake's config names, and the start and the end of their run.

    Nothing is written before `begin`, which Snakemake calls only when jobs are about to run. So a
    dry run changes no folder.

    Attributes
    ----------
    python
        The interpreter that runs the jobs.
    results
        The folder that holds each study's folder of results.
    announces
        Whether the designs are printed at the end. The `postdesign` command prints them itself.
    sweep
        The sweep, if the config asks for one. Its combinations are then the studies.
    studies
        Each study's workspace, by its folder's path within `results`. That path is the value of the
        wildcard `study`.
    """

    def __init__(self, workflow: Any) -> None:
        """Read and check the studies, or exit with a message if one is not valid.

        A job on a cluster parses the Snakefile too. It reads no study file, but takes the snapshots
        that the main process saved.
        """
        self._workflow, config = workflow, workflow.config
        methods = {method.name for method in workflow.deployment_settings.deployment_method}
        self.python = "python" if "APPTAINER" in methods else sys.executable
        self.results = Path(str(config["results"]))
        self.announces = config.get("announce", True)
        self._requested: set[str] = set()
        self._prepared: list[Workspace] = []
        self._progress: Progress | None = None
        self.sweep: Sweep | None = None
        with _exiting_on_error():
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
        # The names come from the files, which a cluster's job knows even if it finds no snapshot.
        cluster_names.protect(file.stem for file in files)
        if workflow.is_main_process:
            _limit_memory(workflow)
            lifeline.watch(has_local_jobs=workflow.local_exec)
        self._can_warm = workflow.is_main_process and "APPTAINER" not in methods
        if not self._can_warm:
            warm.disable()

    def _study_files(self, config: Mapping[str, Any]) -> list[Path]:
        """Check the config, and return the study files that it names.

        `study` takes precedence over `studies`. A file in `studies` that is not found from the
        working directory is also looked for in the workflow's own folder.
        """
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
        """Return the sweep of the one study: built afresh, or as stored if this is a remote job."""
        if len(files) != 1:
            raise StudyError("config: sweep: is of one study. Name it: --config study=FILE")
        if self._workflow.is_main_process:
            return Sweep.of(files[0], self.results, varied)
        return Sweep.stored(sweep_folder(files[0], self.results))

    @property
    def name_pattern(self) -> str:
        """The regular expression for the wildcard `study`. With no studies, it matches nothing."""
        names = [*self.studies, *([self.sweep.folder.name] if self.sweep else [])]
        return "|".join(map(re.escape, names)) or "(?!)"

    def goal(self, name: str) -> list[str]:
        """Return the path of the file `name` for each study, or in a sweep that of its table."""
        if self.sweep:
            return [str(self.sweep.outputs[0])]
        return [self.path(name, study) for study in self.studies]

    def sweep_marks(self, wildcards: Any) -> list[str]:
        """Return the files that must exist before a sweep's table is written."""
        return list(map(str, self.sweep.marks)) if self.sweep else []

    def path(self, name: str, study: str = "{study}") -> str:
        """Return the path of a file in a study's folder, or by default its pattern for a rule."""
        return str(self.results / os.path.normpath(f"{study}/{name}"))

    def workspace(self, wildcards: Any) -> Workspace:
        """Return the workspace of the study that a job is for.

        A sweep's shards lie in the sweep's own folder, and are shared. A job that simulates one
        gets the workspace of any design that has its scenario.
        """
        if self.sweep and wildcards.study == self.sweep.folder.name:
            return self.sweep.workspace_with_scenario(wildcards.digest)
        return self.studies[wildcards.study]

    def snapshot(self, wildcards: Any) -> Snapshot:
        """Return the snapshot of the study that a job is for."""
        return self.workspace(wildcards).snapshot

    def log(self, name: str) -> str:
        """Return the pattern of the path of a log file in a study's folder."""
        return self.path(f"{layout.WORK}/logs/{name}.log")

    def script(self, name: str) -> Callable[[Any], str]:
        """Return a function that gives the shell command for a rule's script, as its parameter.

        All the outputs share one script. A plain string would not do, since Snakemake would take
        any braces in the command for wildcards.
        """
        return lambda _: warm.command(self.python, "output" if name in BY_RULE else name)

    def force_outdated(self, wildcards: Any) -> list[str]:
        """Tell Snakemake to make a study's outdated files again, and return no input files.

        This is the input function of each study's first rules, so it is called as their jobs are
        laid out. Snakemake's own triggers would not do: they need an input file that has changed,
        or metadata that can be lost.
        """
        workflow, name = self._workflow, wildcards.study
        if workflow.is_main_process and name not in self._requested:
            if not self._requested:
                self._on_first_request()
            self._requested.add(name)
            if name in self.studies:
                outdated = map(str, self.studies[name].outdated)
            else:
                assert self.sweep
                remade = [*self.sweep.outputs, *self.sweep.group_marks]
                outdated = map(str, remade if self.sweep.is_outdated else [])
            workflow.dag.forcefiles.update(outdated)
        return []

    def _on_first_request(self) -> None:
        """Check Snakemake's options, and quieten its log if the progress will take its place."""
        _check_options(self._workflow)
        if _progress_stream(self._workflow) is sys.stderr:
            quieten_log(self._workflow.logger_manager.logger, self._on_idle)

    def _on_idle(self) -> None:
        """Say that there was nothing to do, and print the designs that already exist."""
        print("Everything is up to date.", file=sys.stderr, flush=True)
        if self.announces:
            self._print_results()

    def begin(self) -> None:
        """Lock and prepare the folder of each study that has a job to run.

        This is Snakemake's `onstart` handler. It also starts the line of progress, and the warm
        process from which jobs are forked. With `--touch` it prepares nothing, and ends the run if
        a file is outdated or missing.
        """
        dag = self._workflow.dag
        jobs = [job for job in dag.needrun_jobs() if job.wildcards_dict.get("study")]
        remade = {Path(file) for job in jobs for file in job.output}
        # In a sweep, any design's snapshot may be needed to simulate a shard for another design.
        names = self.studies if self.sweep and jobs else {job.wildcards.study for job in jobs}
        busy = [self.studies[name] for name in sorted(names)]
        if self._workflow.touch:
            if any(w.outdated for w in busy) or not all(map(Path.exists, remade)):
                _notify("Nothing was touched: a date cannot make an outdated result current.")
                os._exit(0)
            return
        with _exiting_on_error(NOTICE):
            if self.sweep and jobs:  # two sweeps may share no design, but they share the table
                lock_folder(self.sweep.folder)
            for workspace in busy:  # lock every folder before changing any
                workspace.lock()
            if self.sweep and jobs:
                self.sweep.prepare()
                dag.forcefiles.difference_update(map(str, self.sweep.group_marks))  # now removed
            for workspace in busy:
                workspace.prepare(remade)
                dag.forcefiles.difference_update(map(str, workspace.outdated))  # now removed
                _notify(*set_aside_notices(workspace.folder.absolute()))
        self._prepared = busy
        if busy and self._can_warm:
            warm.start(family for study in busy for family in families_in(study.snapshot.data))
        if busy and (stream := _progress_stream(self._workflow)):
            self._progress = Progress(stream)
            self._workflow.logger_manager.logger.addHandler(self._progress)

    def announce(self) -> None:
        """End the run by printing each design that was asked for, or why there is none.

        This is Snakemake's handler for both `onsuccess` and `onerror`.
        """
        _cancel_timers()
        for workspace in self._prepared:
            note_killed_jobs(workspace.folder)
        if self._progress:
            self._progress.clear()
        if _progress_stream(self._workflow) is sys.stderr:
            for log in self._workflow.logger_manager.get_logfile():
                print(f"Snakemake's log is in {os.path.relpath(log)}", file=sys.stderr, flush=True)
        if self.announces:
            self._print_results()
        for workspace in self._prepared:
            _notify(*set_aside_notices(workspace.folder.absolute()))

    def _print_results(self) -> None:
        """Print the sweep's table or each current design, and the cause of each study's failure."""
        from postdesign.report.sweep import sweep_in_words
        from postdesign.report.words import design_in_words

        if self.sweep and self.sweep.outputs[0].exists():
            _show(sweep_in_words(self.sweep.rows(), self.sweep.folder))
        for name, workspace in self.studies.items():
            folder, has_run = workspace.folder, workspace in self._prepared
            summary = folder / layout.SUMMARY
            is_current = name in self._requested and summary not in workspace.outdated
            if has_run and (failure := workspace.failure()):
                print(f"\n{folder.name} failed:\n{failure}", file=sys.stderr, flush=True)
            elif (has_run or is_current) and summary.exists() and not self.sweep:
                _show(design_in_words(read_summary(summary), folder))


def _show(result: str) -> None:
    """Print a result after a blank line. A closed pipe does not make the run fail."""
    try:
        print(f"\n{printable(result)}", flush=True)
    except BrokenPipeError:
        discard_output()


def _notify(*sentences: str) -> None:
    """Print each sentence to standard error, marked so that it stands out from Snakemake's log."""
    for sentence in sentences:
        print(NOTICE + sentence, file=sys.stderr, flush=True)


@contextmanager
def _exiting_on_error(prefix: str = "") -> Iterator[None]:
    """Turn a PostdesignError into its message, after `prefix`, and an exit with its status."""
    try:
        yield
    except PostdesignError as error:
        print(f"{prefix}{error}", file=sys.stderr, flush=True)
        os._exit(error.exit_status)  # Snakemake would add a traceback and exit with 1


def _cancel_timers() -> None:
    """Cancel the timers that Snakemake's scheduler leaves, which delay its exit by a second."""
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):
            thread.cancel()


def _check_options(workflow: Any) -> None:
    """Refuse `--no-hooks`, and warn if another folder displaces the workflow's profile.

    Snakemake knows these options only once it lays out the jobs of a run.
    """
    if workflow.execution_settings is None:
        return
    if workflow.execution_settings.no_hooks:
        with _exiting_on_error(NOTICE):
            raise StudyError("--no-hooks would skip what keeps results current. Leave it out.")
    # Snakemake prefers either of these folders to the workflow's own profile.
    folder = next(filter(Path.exists, [Path("default"), Path("profiles/default")]), PROFILE)
    if not workflow.dag_settings.force_incomplete and folder.resolve() != PROFILE.resolve():
        _notify(
            f"The folder {folder} displaces the workflow's profile, so a killed run will "
            f"not resume by itself. Add: --workflow-profile {shlex.quote(str(PROFILE))}"
        )


def _progress_stream(workflow: Any) -> TextIO | None:
    """Return the stream for a line of progress that replaces Snakemake's log, or None for none.

    The config key `progress` decides, if it is set. Otherwise a program may be reading the log, so
    the line is shown only on a terminal, or for a command with no targets and no config of its own.
    The jobs must also be local, and no option may have asked for more or less of the log.
    """
    output, wanted = workflow.output_settings, workflow.config.get("progress")
    if workflow.execution_settings is None or output.dryrun:
        return None
    if wanted is None:
        is_plain = not (workflow.dag_settings.targets or workflow.config_settings.overwrite_config)
        has_log_options = output.verbose or output.printshellcmds or output.quiet
        wanted = (sys.stderr.isatty() or is_plain) and workflow.local_exec and not has_log_options
    return sys.stdout if wanted == "stdout" else sys.stderr if wanted else None


def _cores(workflow: Any) -> int:
    """Return how many jobs can run at once: the local cores, or a cluster's limit on jobs."""
    settings = workflow.resource_settings
    return (settings.cores if workflow.local_exec else settings.nodes) or 1


def _limit_memory(workflow: Any) -> None:
    """Let no more local jobs run at once than fit in memory, unless the user set a limit.

    This makes `--cores 72` safe on a laptop too.
    """
    is_limited = any(name.startswith("mem") for name in workflow.global_resources)
    if workflow.local_exec and not is_limited:
        workflow.register_resource("mem_mb", usable_megabytes())

"""The `postdesign` command.

Each subcommand is a function here, whose docstring is its text in `--help`. It imports what it
needs only when it runs, so that the command starts quickly.
"""

import argparse
import json
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from postdesign.errors import PostdesignError, StudyError
from postdesign.report.terminal import SPELL_OUT, discard_output
from postdesign.study.source import suggest
from postdesign.trial.screened_runs import SCREENED
from postdesign.version import VERSION

_TEMPLATES = Path(__file__).parent / "templates"
# What a run of trials can be simulated for. Each purpose has its own random numbers.
_OF_A_TEST = (
    *("design", "confirmation", "confirmation2", "confirmation3", "confirmation4"),
    *("contours", "evaluation"),
)
_PURPOSES = (
    *_OF_A_TEST,
    *(purpose + SCREENED for purpose in _OF_A_TEST),
    *("width", "width_check", "width_check2", "width_check3", "width_check4", "width_evaluation"),
)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command that the arguments name, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors=SPELL_OUT)
    try:
        try:
            return _dispatch(list(sys.argv[1:] if argv is None else argv))
        finally:
            sys.stdout.flush()  # here, where a closed pipe can still be caught
    except PostdesignError as error:
        print(error, file=sys.stderr)
        return error.exit_status
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # as after `| head`; the status is the shell's for SIGPIPE
        discard_output()
        return 141


def _dispatch(words: list[str]) -> int:
    """Parse the arguments, run their subcommand, and return its exit status.

    For `run` and `sweep`, anything after `--` is kept as options for Snakemake.
    """
    separator = (
        words.index("--") if words[:1] in (["run"], ["sweep"]) and "--" in words else len(words)
    )
    arguments = _parser().parse_args(words[:separator])
    arguments.snakemake_options = words[separator + 1 :]
    return arguments.command(arguments) or 0


def _parser() -> argparse.ArgumentParser:
    """Return the parser of the command line, with a subparser for each subcommand."""
    parser = argparse.ArgumentParser(
        prog="postdesign", description="Sample size and decision threshold for Bayesian studies."
    )
    parser.add_argument("--version", action="version", version=f"postdesign {VERSION}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    parsers = {}
    for command in (_init, _check, _run, _sweep, _evaluate, _analyse, _verify, _replay, _schema):
        name = command.__name__.lstrip("_")
        parsers[name] = commands.add_parser(name, help=command.__doc__, description=command.__doc__)
        parsers[name].set_defaults(command=command)
    for name in ("check", "run", "sweep", "evaluate", "replay"):
        parsers[name].add_argument("study", type=Path, help="a study file")

    for name in ("evaluate", "analyse"):
        parsers[name].add_argument("--json", action="store_true", help="print JSON, not words")

    parsers["init"].add_argument("family", help=", ".join(_families()))
    for name in ("run", "sweep"):
        parsers[name].add_argument("--cores", default="all", help="default: all")
        parsers[name].add_argument("--results", type=Path, default=Path("results"), metavar="DIR")
        parsers[name].epilog = "Anything after -- goes to Snakemake."
    parsers["run"].add_argument("--design-only", action="store_true", help="stop at summary.json")
    parsers["sweep"].add_argument(
        "--set",
        action="append",
        required=True,
        metavar="KEY=A,B",
        help="a key of the study and its values, such as targets.power=0.8,0.9; once for each key",
    )
    parsers["evaluate"].add_argument(
        "--n", help="subjects or clusters in the control arm, unless the study fixes n"
    )
    parsers["evaluate"].add_argument(
        "--gamma",
        action="append",
        help="needed unless the study fixes it; for endpoints, also NAME=GAMMA, once for each",
    )
    parsers["evaluate"].add_argument("--replicates", help="default: as for the confirmation")
    parsers["evaluate"].add_argument("--cores", help="default: all")
    _add_arguments_of_analyse(parsers["analyse"])
    parsers["verify"].add_argument("folder", type=Path, help="a study's folder of results")
    parsers["verify"].add_argument(
        "--recompute", action="store_true", help="also simulate again; runs a custom model's code"
    )
    parsers["replay"].add_argument(
        "--n", required=True, help="subjects or clusters in the control arm"
    )
    parsers["replay"].add_argument("--scenario", required=True, help="h0, h1, h0-2, other-1, …")
    parsers["replay"].add_argument("--replicate", required=True, help="counted from 0")
    parsers["replay"].add_argument("--purpose", default="design", choices=_PURPOSES)
    parsers["replay"].add_argument("--data", type=Path, help="a new CSV file for its subjects")
    parsers["replay"].add_argument("--look", default="final", help="that --data is for, from 1")
    return parser


def _add_arguments_of_analyse(parser: argparse.ArgumentParser) -> None:
    """Add the arguments that name a design and its data, and that say how to read the data."""
    parser.add_argument(
        "study", type=Path, help="a folder of results, or a study file that fixes its threshold"
    )
    parser.add_argument(
        "data",
        type=Path,
        help="subjects or totals, in CSV, Excel, parquet, SAS or Stata",
    )
    parser.add_argument("--look", help="from 1, or final; default: the nearest in size")
    parser.add_argument(
        "--left", action="append", default=[], metavar="ARM", help="an adaptive arm that has left"
    )
    for flag, form, meaning in (
        ("--column", "NAME=HEADING", "read a column under another heading, such as arm=TRTP"),
        ("--value", "NAME:CELL=MEANING", "recode a cell, such as arm:Placebo=control"),
        ("--where", "HEADING=CELL", "keep only the rows with this value, such as PARAMCD=OS"),
    ):
        help = f"{meaning}; may be repeated"
        parser.add_argument(flag, action="append", default=[], metavar=form, help=help)
    parser.add_argument("--sheet", help="of an Excel file; default: the one that has the columns")
    parser.add_argument(
        "--report", type=Path, metavar="DIR", help="also write a page and a Word file there"
    )


def _families() -> list[str]:
    """Return the names of the families for which `init` has a template."""
    return sorted(path.stem for path in _TEMPLATES.glob("*.yaml"))


def _init(arguments: argparse.Namespace) -> None:
    """Print a commented study that runs as it is."""
    family = arguments.family.lower()
    if family not in _families():
        raise StudyError(f"'{arguments.family}' is not a family. {suggest(family, _families())}")
    if family == "custom":
        from postdesign.store.files import write_text

        model = Path("custom_model.py")
        if not model.exists():
            write_text(model, (_TEMPLATES / "custom_model.py").read_text(encoding="utf-8"))
        print(f"The model's code is in {model}; keep it beside the study.", file=sys.stderr)
    print((_TEMPLATES / f"{family}.yaml").read_text(encoding="utf-8"), end="")


def _check(arguments: argparse.Namespace) -> None:
    """Validate a study, say it back in words, and forecast n and the time."""
    from postdesign.api import check

    print(check(arguments.study))


def _run(arguments: argparse.Namespace) -> None:
    """Design a study through the workflow, recomputing only what changed."""
    _check_workflow(arguments)
    from postdesign.pipeline.running.launch import has_current_design, run_workflow
    from postdesign.report.words import design_in_words
    from postdesign.store import layout
    from postdesign.store.files import read_summary

    folder = run_workflow(
        arguments.study,
        arguments.results,
        cores=arguments.cores,
        design_only=arguments.design_only,
        options=arguments.snakemake_options,
    )
    # An option such as --dry-run may have kept the jobs from running. Show no outdated design then.
    if not arguments.snakemake_options or has_current_design(arguments.study, arguments.results):
        print(design_in_words(read_summary(folder / layout.SUMMARY), folder))


def _sweep(arguments: argparse.Namespace) -> None:
    """Design a study for each combination of inputs, through the workflow."""
    _check_workflow(arguments)
    from postdesign.pipeline.running.launch import run_sweep
    from postdesign.pipeline.sweep.folder import Sweep
    from postdesign.report.sweep import sweep_in_words
    from postdesign.study.what_if.sweep import read_settings

    inputs = arguments.study, arguments.results, read_settings(arguments.set)
    sweep = run_sweep(*inputs, cores=arguments.cores, options=arguments.snakemake_options)
    if not arguments.snakemake_options or (
        sweep.outputs[0].exists() and not Sweep.of(*inputs).is_outdated
    ):
        print(sweep_in_words(sweep.rows(), sweep.folder))


def _check_workflow(arguments: argparse.Namespace) -> None:
    """Raise an error if the workflow cannot run on this system, or `--cores` is not valid."""
    if sys.platform == "win32":
        raise PostdesignError(
            "The workflow does not run on Windows. Use WSL, or postdesign.design."
        )
    if arguments.cores != "all" and not (arguments.cores.isdecimal() and int(arguments.cores)):
        raise StudyError(
            f"--cores: must be `all` or a whole number above 0, not {arguments.cores}."
        )


def _evaluate(arguments: argparse.Namespace) -> None:
    """Simulate the power and the type I error at a given n and gamma."""
    from postdesign.api import evaluate

    options = {name: getattr(arguments, name) for name in ("n", "gamma", "replicates", "cores")}
    if gammas := options["gamma"]:
        by_name = dict(text.rsplit("=", 1) for text in gammas if "=" in text)
        options["gamma"] = by_name or gammas[-1]
    result = evaluate(arguments.study, **options)
    print(json.dumps(result.to_dict(), indent=2) if arguments.json else result)


def _analyse(arguments: argparse.Namespace) -> None:
    """Give a real trial's posterior probability, decision and estimate."""
    from postdesign.api import analyse
    from postdesign.study.data.recoding import read_flags

    recoding = read_flags(arguments.column, arguments.value, arguments.where)
    result = analyse(
        arguments.study,
        arguments.data,
        look=arguments.look,
        left=arguments.left,
        sheet=arguments.sheet,
        report=arguments.report,
        **recoding,
    )
    print(json.dumps(result.to_dict(), indent=2) if arguments.json else result)


def _verify(arguments: argparse.Namespace) -> int:
    """Check a folder of results against its manifest, and return 1 if anything is wrong.

    With `--recompute`, a folder whose files all match is then checked by simulating again.
    """
    from postdesign.store.manifest import discrepancies, litter, read_manifest

    manifest = read_manifest(arguments.folder)
    problems = discrepancies(arguments.folder, manifest)
    for name in litter(arguments.folder, manifest):
        print(f"ignored, as left by another program: {name}")
    checked = f"all {len(manifest['files'])} files match the manifest"
    if arguments.recompute and not problems:
        from postdesign.pipeline.recompute import recompute
        from postdesign.pipeline.sweep.recomputing import recompute_sweep

        again = recompute_sweep if "sweep" in manifest else recompute
        what_was_recomputed, problems, notes = again(arguments.folder, manifest)
        for note in notes:
            print(note)
        checked += f"; {what_was_recomputed}"
    verdict = "NOT VERIFIED." if problems else f"Verified: {checked}."
    print(*problems, f"{arguments.folder}: {verdict}", sep="\n")
    return 1 if problems else 0


def _replay(arguments: argparse.Namespace) -> int:
    """Run one replicate alone, with the traceback if it fails."""
    from postdesign.search.optimise import with_best_rules
    from postdesign.study.study import read_study
    from postdesign.trial.problem import Problem
    from postdesign.trial.replay import locate, replay

    problem = Problem(read_study(arguments.study))
    problem.layout.check_scenarios()
    problem = with_best_rules(problem)
    where = locate(problem, arguments.purpose, arguments.scenario, arguments.n, arguments.replicate)
    if arguments.data:
        from postdesign.analysis.export import as_csv
        from postdesign.store.files import write_text

        if arguments.data.exists():
            raise StudyError(f"--data: {arguments.data} exists. Remove it, or choose another name.")
        look = problem.schedule.index_of(arguments.look)
        write_text(arguments.data, as_csv(problem, *where, look))
    rows = replay(problem, *where)
    _print_nested(problem.layout.as_reported(rows))
    return any("failure" in row for row in rows)


def _print_nested(values: Mapping[str, object], indent: str = "") -> None:
    """Print a line for each key, with the keys of an inner dict indented below its own."""
    for name, value in values.items():
        if isinstance(value, dict):
            print(f"{indent}{name}:")
            _print_nested(value, indent + "  ")
        else:
            print(f"{indent}{name}: {value}")


def _schema(arguments: argparse.Namespace) -> None:
    """Print the JSON Schema of a study file, by which an editor completes and checks it."""
    from postdesign.families import FAMILIES, load_family
    from postdesign.study.json_schema import json_schema

    options = {name: load_family(name).Options for name in FAMILIES}
    print(json.dumps(json_schema(options), indent=2, allow_nan=False))

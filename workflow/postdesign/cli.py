"""The `postdesign` command. Each subcommand imports only what it needs."""

import argparse
import json
import sys
from collections.abc import Sequence
from pathlib import Path

from postdesign.errors import PostdesignError, StudyError
from postdesign.report.terminal import SPELL_OUT, discard_output
from postdesign.study.source import suggest
from postdesign.version import VERSION

_TEMPLATES = Path(__file__).parent / "templates"
_PURPOSES = (
    *("design", "confirmation", "confirmation2", "confirmation3", "confirmation4"),
    *("contours", "evaluation"),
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
    split = words.index("--") if words[:1] in (["run"], ["sweep"]) and "--" in words else len(words)
    arguments = _parser().parse_args(words[:split])
    arguments.snakemake_options = words[split + 1 :]
    return arguments.command(arguments) or 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="postdesign", description="Sample size and decision threshold for Bayesian studies."
    )
    parser.add_argument("--version", action="version", version=f"postdesign {VERSION}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    added = {}
    for command in (_init, _check, _run, _sweep, _evaluate, _analyse, _verify, _replay, _schema):
        name = command.__name__.lstrip("_")
        added[name] = commands.add_parser(name, help=command.__doc__, description=command.__doc__)
        added[name].set_defaults(command=command)
    for name in ("check", "run", "sweep", "evaluate", "replay"):
        added[name].add_argument("study", type=Path, help="a study file")

    for name in ("evaluate", "analyse"):
        added[name].add_argument("--json", action="store_true", help="print JSON, not words")

    added["init"].add_argument("family", help=", ".join(_families()))
    for name in ("run", "sweep"):
        added[name].add_argument("--cores", default="all", help="default: all")
        added[name].add_argument("--results", type=Path, default=Path("results"), metavar="DIR")
        added[name].epilog = "Anything after -- goes to Snakemake."
    added["run"].add_argument("--design-only", action="store_true", help="stop at summary.json")
    added["sweep"].add_argument(
        "--set",
        action="append",
        required=True,
        metavar="KEY=A,B",
        help="a key of the study and its values, such as targets.power=0.8,0.9; once for each key",
    )
    added["evaluate"].add_argument("--n", help="of the control arm, unless the study fixes it")
    added["evaluate"].add_argument(
        "--gamma",
        action="append",
        help="needed unless the study fixes it; for endpoints, also NAME=GAMMA, once for each",
    )
    added["evaluate"].add_argument("--replicates", help="default: as for the confirmation")
    added["evaluate"].add_argument("--cores", help="default: all")
    added["analyse"].add_argument(
        "study", type=Path, help="a folder of results, or a study file that fixes its threshold"
    )
    added["analyse"].add_argument("data", type=Path, help="a CSV file with a row for each subject")
    added["analyse"].add_argument("--look", help="from 1, or final; default: the nearest in size")
    added["verify"].add_argument("folder", type=Path, help="a study's folder of results")
    added["verify"].add_argument(
        "--recompute", action="store_true", help="also simulate again; runs a custom model's code"
    )
    added["replay"].add_argument("--n", required=True, help="the size of the control arm")
    added["replay"].add_argument("--scenario", required=True, help="h0, h1, h0-2, other-1, …")
    added["replay"].add_argument("--replicate", required=True, help="counted from 0")
    added["replay"].add_argument("--purpose", default="design", choices=_PURPOSES)
    added["replay"].add_argument("--data", type=Path, help="a new CSV file for its subjects")
    added["replay"].add_argument("--look", default="final", help="that --data is for, from 1")
    return parser


def _families() -> list[str]:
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
    from postdesign.report.check import study_in_words
    from postdesign.stages.describe import describe
    from postdesign.stages.in_process.check import check_design
    from postdesign.stages.in_process.forecast import forecast
    from postdesign.stages.shared.problem import Problem
    from postdesign.study.study import read_study

    problem = Problem(read_study(arguments.study))
    check_design(problem)
    print(study_in_words(describe(problem), forecast(problem)))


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
    # Snakemake's options may have kept it from running, and an outdated design must not show.
    if not arguments.snakemake_options or has_current_design(arguments.study, arguments.results):
        print(design_in_words(read_summary(folder / layout.SUMMARY), folder))


def _sweep(arguments: argparse.Namespace) -> None:
    """Design a study for each combination of inputs, through the workflow."""
    _check_workflow(arguments)
    from postdesign.pipeline.running.launch import run_sweep
    from postdesign.pipeline.sweep.folder import Sweep
    from postdesign.report.sweep import sweep_in_words
    from postdesign.study.what_if.sweep import read_settings

    given = arguments.study, arguments.results, read_settings(arguments.set)
    sweep = run_sweep(*given, cores=arguments.cores, options=arguments.snakemake_options)
    if not arguments.snakemake_options or (
        sweep.outputs[0].exists() and not Sweep.of(*given).is_outdated
    ):
        print(sweep_in_words(sweep.rows(), sweep.folder))


def _check_workflow(arguments: argparse.Namespace) -> None:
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
    if written := options["gamma"]:
        by_name = dict(each.rsplit("=", 1) for each in written if "=" in each)
        options["gamma"] = by_name or written[-1]
    result = evaluate(arguments.study, **options)
    print(json.dumps(result.to_dict(), indent=2) if arguments.json else result)


def _analyse(arguments: argparse.Namespace) -> None:
    """Give a real trial's posterior probability, decision and estimate."""
    from postdesign.api import analyse

    result = analyse(arguments.study, arguments.data, look=arguments.look)
    print(json.dumps(result.to_dict(), indent=2) if arguments.json else result)


def _verify(arguments: argparse.Namespace) -> int:
    """Check a folder of results against its manifest."""
    from postdesign.store.manifest import discrepancies, litter, read_manifest

    manifest = read_manifest(arguments.folder)
    problems = discrepancies(arguments.folder, manifest)
    for name in litter(arguments.folder, manifest):
        print(f"ignored, as left by another program: {name}")
    done = f"all {len(manifest['files'])} files match the manifest"
    if arguments.recompute and not problems:
        from postdesign.pipeline.recompute import recompute

        recomputed, problems, notes = recompute(arguments.folder, manifest)
        for note in notes:
            print(note)
        done += f"; {recomputed}"
    verdict = "NOT VERIFIED." if problems else f"Verified: {done}."
    print(*problems, f"{arguments.folder}: {verdict}", sep="\n")
    return bool(problems)


def _replay(arguments: argparse.Namespace) -> int:
    """Run one replicate alone, with the traceback if it fails."""
    from postdesign.stages.in_process.check import check_scenarios
    from postdesign.stages.in_process.replay import locate, replay
    from postdesign.stages.shared.problem import Problem
    from postdesign.study.study import read_study

    problem = Problem(read_study(arguments.study))
    check_scenarios(problem)
    where = locate(problem, arguments.purpose, arguments.scenario, arguments.n, arguments.replicate)
    if arguments.data:
        from postdesign.stages.in_process.analysis.export import as_csv
        from postdesign.store.files import write_text

        if arguments.data.exists():
            raise StudyError(f"--data: {arguments.data} exists. Remove it, or choose another name.")
        look = problem.schedule.counted_from_0(arguments.look)
        write_text(arguments.data, as_csv(problem, *where, look))
    row = replay(problem, *where)
    for name, value in row.items():
        if isinstance(value, dict):  # one of several claims
            print(f"{name}:", *(f"  {key}: {each}" for key, each in value.items()), sep="\n")
        else:
            print(f"{name}: {value}")
    return any("failure" in each for each in (row.values() if problem.parts else [row]))


def _schema(arguments: argparse.Namespace) -> None:
    """Print the JSON Schema of a study file, by which an editor completes and checks it."""
    from postdesign.study.editors.json_schema import json_schema

    print(json.dumps(json_schema(_families()), indent=2, allow_nan=False))

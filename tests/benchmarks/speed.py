"""Every figure on docs/speed.md, measured side by side. Run it on an idle machine:

scripts/with-env python tests/benchmarks/speed.py [SECTION ...]
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import re
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections import deque
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import numpy as np
import psutil

import postdesign
from benchmarks.scaling import project, timed_jobs
from benchmarks.screen import MODELS, saving
from families.metric.examples import REVENUE, from_file, visitors
from families.repeated.examples import FOUR_VISITS
from postdesign.outputs.confirm import confirm
from postdesign.search import algorithm
from postdesign.search.fit import basis_of
from postdesign.trial.runs import DESIGN, Run
from postdesign.trial.simulate import block_trials, simulate
from postdesign.trial.simulator import Simulator
from running import snakemake_command
from studies import (
    BEST_OF_THREE,
    CO_PRIMARY,
    EXPONENTIAL,
    GOLDILOCKS,
    ROOT,
    STUDIES,
    TEMPLATES,
    THREE_ARMS,
    THREE_LOOKS,
    design,
    problem,
    simulated_batch,
    vary,
    write,
)

EXAMPLE_1, EXAMPLE_2 = STUDIES / "adverse_events.yaml", STUDIES / "weight_loss.yaml"
CONVERSION = STUDIES / "looks/conversion.yaml"


def template(family):
    """Return a family's template without its confidence, which the paper's method does not have."""
    study = EXPONENTIAL if family == "exponential" else TEMPLATES / f"{family}.yaml"
    return vary(study, targets__confidence=None)


def show(work, result):
    print(f"| {work} | {result} |", flush=True)


def cpu_now():
    return sum(os.times()[2:4]) + time.process_time()


def measure(work, repeats=1):
    """The median CPU and wall seconds."""
    times = []
    for _ in range(repeats):
        cpu, wall = cpu_now(), time.perf_counter()
        work()
        times.append((cpu_now() - cpu, time.perf_counter() - wall))
    return tuple(map(statistics.median, zip(*times, strict=True)))


def quietly(*command, cwd=None):
    subprocess.run(list(map(str, command)), cwd=cwd, check=True, capture_output=True)


def per_posterior(case, n, count, repeats=1):
    run = Run(DESIGN, case.alternative, n)
    simulate(case, run, 0, 1 if case.model.traits.block > 1 else count)  # what a job does only once
    return measure(lambda: simulate(case, run, 0, count), repeats)[0] / count


def draw_only(case, n, count):
    for block in range(count // case.model.traits.block):
        deque(block_trials(case, Run(DESIGN, case.alternative, n), block)[1], maxlen=0)


def jags_seconds(count=20):
    batch = simulated_batch(problem(EXAMPLE_1), 93, count)
    rows = [[np.full(279, r), batch.treated, batch.x[0, r], batch.y[r]] for r in range(count)]
    with tempfile.NamedTemporaryFile(suffix=".txt") as file:
        np.savetxt(file.name, np.hstack(rows).T)
        script = Path(__file__).with_name("jags.R")
        return float(subprocess.check_output(["Rscript", script, file.name], text=True))


def posterior():
    ours = per_posterior(problem(EXAMPLE_1), 93, 100_000, repeats=5)
    show("An Example 1 posterior at n = 93, data included", f"{ours * 1e6:.1f} µs")
    data, _ = measure(lambda: draw_only(problem(EXAMPLE_1), 93, 100_000), 5)
    show("… of which drawing the data", f"{data * 10:.1f} µs")
    os.chdir(STUDIES / "custom")
    in_pymc = STUDIES / "custom/adverse_events_pymc.yaml"
    laplace, nuts = problem(in_pymc), problem(in_pymc, simulation=None)
    # In turns, since the machine's speed drifts.
    rounds = [(per_posterior(laplace, 93, 200), per_posterior(nuts, 93, 3)) for _ in range(20)]
    names = "as a PyMC model, `posterior: laplace`", "as a PyMC model, NUTS (nutpie)"
    others = dict(zip(names, np.median(rounds, axis=0), strict=True))
    if shutil.which("Rscript"):
        others["JAGS through rjags, the paper's settings"] = jags_seconds()
    else:
        show("JAGS", "not measured: install Debian's r-cran-rjags")
    for name, seconds in others.items():
        show(f"… {name}", f"{seconds * 1e3:.1f} ms, {seconds / ours:,.0f} times as long")
    low, middle, high = np.quantile([slow / quick for quick, slow in rounds], [0.25, 0.5, 0.75])
    show("NUTS against `laplace`", f"{middle:.0f} times as long (quartiles {low:.0f}, {high:.0f})")


def screen():
    for name in MODELS:
        show(f"`simulation.screen`, {name} by NUTS", saving(name))


def examples():
    for name, study, repeats in (("Example 2", EXAMPLE_2, 7), ("Example 1", EXAMPLE_1, 3)):
        cpu, _ = measure(lambda s=study: postdesign.design(s, cores=1, progress=False), repeats)
        _, wall = measure(lambda s=study: postdesign.design(s, progress=False), repeats)
        show(f"{name} whole, `postdesign.design`", f"{cpu:.2f} s CPU; {wall:.2f} s on all cores")
    fresh = f"import postdesign; postdesign.design({str(EXAMPLE_2)!r})"
    _, wall = measure(lambda: quietly(sys.executable, "-c", fresh), 5)
    show("Example 2 in a new process, imports included", f"{wall:.2f} s")


def bootstrap():
    case = problem(EXAMPLE_1)
    simulator, plans = Simulator(case), []
    rest, _ = measure(lambda: plans.append(algorithm.choose(case, simulator)))
    rest += measure(lambda: confirm(case, plans[0], simulator))[0]
    own, _ = measure(basis_of(case, plans[0], simulator).resamples, 3)
    show("Example 1's bootstrap, M = 10⁴, m = 10⁵", f"{own:.2f} s, {own / rest:.0%} of the rest")


def families():
    weibull = {"prior__shape": "gamma(2, 2)", "truth__shared__shape": 1.2}
    poisson = {"prior__dispersion": None, "truth__shared__dispersion": None}
    nearly_poisson = {"prior__dispersion": "gamma(0.01, 0.01)", "truth__shared__dispersion": 0.01}
    cases = {
        "linear, independent priors": ("linear", {"truth__h1__effect": 2.4}),
        "logistic, two covariates": ("logistic", {"truth__h1__odds_ratio": 1.65}),
        "… narrow Student t prior on the intercept": (
            "logistic",
            {"prior__intercept": "student_t(4, -0.8, 0.1)", "truth__h1__odds_ratio": 1.45},
        ),
        "Poisson": ("counts", poisson | {"truth__h1__rate_ratio": 0.83}),
        "negative binomial": ("counts", {"truth__h1__rate_ratio": 0.76}),
        "… vague prior, no dispersion": (
            "counts",
            nearly_poisson | {"truth__h1__rate_ratio": 0.83},
        ),
        "Cox": ("survival", {"truth__h1__hazard_ratio": 0.755}),
        "ordinal": ("ordinal", {"truth__h1__odds_ratio": 1.64}),
        "exponential": ("exponential", {"truth__h1__hazard_ratio": 0.755}),
        "Weibull": ("exponential", weibull | {"truth__h1__hazard_ratio": 0.78}),
        "proportions, mixture prior": ("proportions", {"truth__h1__treatment": 0.285}),
        "means, mixture prior": ("means", {"truth__h1__difference": 1.8}),
    }
    for name, (family, changes) in cases.items():
        study = vary(template(family), simulation__replicates=10_000, **changes)
        each, results = per_posterior(problem(study), 300, 10_000), []
        cpu, _ = measure(
            lambda s=study, r=results: r.append(postdesign.design(s, cores=1, progress=False))
        )
        show(name, f"{each * 1e6:.1f} µs a posterior; design (n = {results[0].n}) {cpu:.1f} s CPU")


def r_seconds(function, case, n, count=200):
    batch = simulated_batch(case, n, count)
    rows = [
        [np.full(len(batch.treated), r), batch.treated, batch.y[r], batch.offset[r]]
        for r in range(len(batch.y))
    ]
    return fit_in_r(function, rows)


def fit_in_r(function, rows):
    with tempfile.NamedTemporaryFile(suffix=".txt") as file:
        np.savetxt(file.name, np.hstack(rows).T)
        script = Path(__file__).with_name("fits.R")
        return float(subprocess.check_output(["Rscript", script, function, file.name], text=True))


def cox_and_ordinal():
    """In alternating rounds, since the machine's speed drifts."""
    six_levels = {"truth__shared__probabilities": [0.1, 0.15, 0.2, 0.25, 0.2, 0.1]}
    cox, exponential = (problem(template(name)) for name in ("survival", "exponential"))
    ordinal = problem(template("ordinal"), model__levels=None, **six_levels)
    sizes = {f"ordinal at n = {n:,}": (ordinal, n) for n in (30, 300, 30_000)}
    ours = {"exponential at n = 300": (exponential, 300), "Cox at n = 300": (cox, 300)} | sizes
    timers = {name: partial(per_posterior, *each, 10_000) for name, each in ours.items()}
    if shutil.which("Rscript"):
        timers["coxph"] = partial(r_seconds, "coxph", cox, 300)
        timers["clm"] = partial(r_seconds, "clm", ordinal, 300)
    else:
        show("R", "not measured: install Debian's r-cran-survival and r-cran-ordinal")
    rounds = [[timer() for timer in timers.values()] for _ in range(5)]
    for name, seconds in zip(timers, np.median(rounds, axis=0), strict=True):
        show(name, f"{seconds * 1e6:,.1f} µs")
    for family in ("survival", "ordinal"):
        study = vary(TEMPLATES / f"{family}.yaml")
        show(f"The largest job of `{family}`, report included", f"{peak_megabytes(study):.0f} MB")


def glmer_seconds(case, n, count=20):
    batch = simulated_batch(case, n, count)
    totals = zip(batch.y[..., 0, 0], batch.size[..., 0, 0], strict=True)
    rows = [[np.full(2 * n, r), batch.treated[:, 0], *each] for r, each in enumerate(totals)]
    return fit_in_r("glmer", rows)


def gls_seconds(case, n, count=5):
    batch, rows = simulated_batch(case, n, count), []
    for r, ((_, treated, *y), seen) in enumerate(zip(batch.columns, batch.seen, strict=True)):
        subject, visit = np.nonzero(np.arange(len(y)) < seen[:, None])
        rows.append(
            [np.full(len(visit), r), treated[subject], np.array(y)[visit, subject], visit + 1]
        )
    return fit_in_r("gls", rows)


def dependent_data():
    """In alternating rounds, since the machine's speed drifts."""
    practices = vary(STUDIES / "clusters/practices.yaml", targets__confidence=None)
    binary, visits = problem(practices), problem(FOUR_VISITS)
    ours = {
        "30 clusters of about 40": (binary, 15),
        "30 clusters of 4,000": (problem(practices, model__clusters__size=4_000), 15),
        "four visits at n = 88": (visits, 88),
    }
    timers = {name: partial(per_posterior, *each, 10_000) for name, each in ours.items()}
    if shutil.which("Rscript"):
        timers["glmer"] = partial(glmer_seconds, binary, 15)
        timers["gls"] = partial(gls_seconds, visits, 88)
    else:
        show("R", "not measured: install Debian's r-cran-lme4 and r-cran-nlme")
    rounds = [[timer() for timer in timers.values()] for _ in range(5)]
    for name, seconds in zip(timers, np.median(rounds, axis=0), strict=True):
        show(name, f"{seconds * 1e6:,.1f} µs")
    wedge = vary(STUDIES / "clusters/stepped_wedge.yaml", targets__confidence=None)
    studies = {"practices": practices, "stepped_wedge": wedge, "repeated": template("repeated")}
    for name, study in studies.items():
        cpu, _ = measure(partial(design, study))
        show(f"`{name}`", f"design {cpu:.0f} s CPU; largest job {peak_megabytes(study):.0f} MB")


def looks():
    def cpu(study, seeds):
        """Over several seeds, since one design may need a size or a check more than another."""
        each = [vary(study, seed=seed) for seed in range(seeds)]
        return (
            measure(lambda: [postdesign.design(s, cores=1, progress=False) for s in each])[0]
            / seeds
        )

    quick = {"simulation__replicates": 10_000, "confirmation__replicates": 10_000}
    cases = {
        "means, flat priors": (vary(THREE_LOOKS, looks=None), (2, 5, 28), 5),
        "means, mixture prior": (template("means"), (28,), 3),
        "proportions, conversion test": (
            vary(CONVERSION, looks=None, futility=None, **quick),
            (3, 14),
            2,
        ),
        **{
            family: (vary(template(family), **quick), (3,), 3)
            for family in ("linear", "logistic", "counts", "exponential")
        },
    }
    for name, (study, counts, seeds) in cases.items():
        cpu(study, 1)  # loads the kernels
        fixed = cpu(study, seeds)
        ratios = (
            f"{k} analyses {cpu(vary(study, looks={'count': k}), seeds) / fixed:.1f}"
            for k in counts
        )
        show(name, f"fixed {fixed:.2f} s CPU; times that: {', '.join(ratios)}")
    for name in ("means, flat priors", "means, mixture prior"):
        code = (
            f"import postdesign; postdesign.design({vary(cases[name][0], looks={'count': 28})!r}); "
        )
        code += "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
        kilobytes = int(subprocess.check_output([sys.executable, "-c", code]))
        show(f"{name}, 28 analyses, memory", f"{kilobytes / 1024:.0f} MB")


def binary_futility():
    variants = {
        "model": {"family": "proportions", "treatments": ["a", "b"]},
        "prior": {"control": "beta(1, 1)", "treatment": "beta(1, 1)"},
        "hypothesis": {"estimand": "risk_ratio", "lower": 1},
        "truth": {
            "shared": {"control": 0.05},
            "h0": {"risk_ratio": 1},
            "h1": {"risk_ratio": {"a": 1.1, "b": 1.3}},
        },
        "targets": {"alpha": 0.05, "power": 0.8},
        "looks": {"count": 4},
    }
    for name, futility in (("without", None), ("with", {"predictive": 0.05})):
        each = [partial(design, variants, futility=futility, seed=seed) for seed in range(5)]
        seconds = statistics.mean(measure(work)[0] for work in each)
        show(f"Two binary variants, {name} predictive futility", f"{seconds:.1f} s CPU")
    show("The conversion study's design", f"{measure(partial(design, CONVERSION))[0]:.0f} s CPU")
    with tempfile.TemporaryDirectory() as folder:
        whole = partial(quietly, sys.executable, "-m", "postdesign", "run", CONVERSION, cwd=folder)
        show("… its whole run, on all cores", f"{measure(whole)[1]:.0f} s")


def claims():
    """At a size and an m that stay put, and then as whole designs."""
    mean = CO_PRIMARY["endpoints"]["pain"]

    def with_arms(study, count):
        return vary(study, model__treatments=[f"arm {j}" for j in range(count)])

    kinds = {
        "arms of `means`": partial(with_arms, THREE_ARMS),
        "… with three looks": partial(with_arms, vary(THREE_ARMS, looks={"count": 3})),
        "arms of `logistic`": partial(with_arms, template("logistic")),
        "endpoints of `means`": lambda count: vary(
            CO_PRIMARY, endpoints={str(j): mean for j in range(count)}, correlation=0.3
        ),
    }
    for name, study_of in kinds.items():
        studies = {count: study_of(count) for count in (1, 2, 5, 10, 20)}
        is_costly = "logistic" in name
        trials = 5_000 if is_costly else 100_000
        each = [per_posterior(problem(s), 200, trials, repeats=3) for s in studies.values()]
        show(f"A trial, {name}, {list(studies)}", [f"{1e6 * seconds:.2f} µs" for seconds in each])
        if not is_costly:
            whole = [
                measure(lambda s=s: [design(s, seed=seed) for seed in range(3)])[0] / 3
                for s in studies.values()
            ]
            show(f"A design, {name}", [f"{seconds:.1f} s" for seconds in whole])


def adaptive():
    """The trial that takes adaptr 15 to 18 ms, and then whole designs of each kind that adapts."""
    case = problem(BEST_OF_THREE)
    for scenario in case.nulls_and_h1:
        work = partial(simulate, case, Run(DESIGN, scenario, 500), 0)
        work(1)
        seconds = measure(partial(work, 50_000), repeats=3)[0] / 50_000
        speed = f"{1e6 * seconds:.0f} µs, {15e-3 / seconds:,.0f} times adaptr's speed at 15 ms"
        show(f"An adaptive trial of three arms, {scenario.name}", speed)
    targets = {"alpha": 0.025, "power": 0.9}
    goldilocks = vary(GOLDILOCKS, targets=targets, looks__at=[0.4, 0.6, 0.8])
    simon = vary(STUDIES / "adaptive/phase_two.yaml", targets__power=0.9)
    studies = {
        "The best of three": STUDIES / "adaptive/three_arms.yaml",
        "Goldilocks, 0.4 against 0.55": goldilocks,
        "Goldilocks, 0.4 against 0.5": vary(goldilocks, truth__h1__treatment=0.5),
        "Simon's design": vary(simon, truth__h1__rate=0.34),
    }
    for name, study in studies.items():
        with ProcessPoolExecutor(1) as process:
            show(name, process.submit(design_alone, study).result())


def design_alone(study):
    """Design a study in a process that has done nothing else, so that its memory can be told."""
    start, n = cpu_now(), design(study).n
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1_024
    return f"n = {n}, {cpu_now() - start:.1f} s of CPU, {megabytes:.0f} MB"


def from_million_rows(columns):
    """Design from a CSV file in a fresh process, and return its CPU seconds and its peak MB."""
    with tempfile.TemporaryDirectory() as folder:
        table = visitors(1_000_000)[["user_id", *columns.values()]]
        table.to_csv(Path(folder, "past.csv"), index=False)
        study = write(Path(folder, "study.yaml"), from_file("past.csv", **columns))
        # A child's ru_maxrss begins at its parent's, so the peak is read from /proc.
        code = (
            "import postdesign, sys, time; postdesign.design(sys.argv[1], cores=1);"
            "print(time.process_time(), open('/proc/self/status').read().split('VmHWM:')[1])"
        )
        said = subprocess.run([sys.executable, "-c", code, study], check=True, capture_output=True)
    seconds, kilobytes, *_ = said.stdout.split()
    return float(seconds), int(kilobytes) / 1_000


def online():
    case = problem(REVENUE)
    ours = {n: per_posterior(case, n, 100_000, 3) for n in (10**4, 10**5, 10**6, 10**8)}
    for n, seconds in ours.items():
        show(f"A trial of revenue, with {n:,} an arm", f"{seconds * 1e6:.1f} µs")
    show("Its whole design", f"{measure(partial(postdesign.design, REVENUE, cores=1))[0]:.0f} s")
    for name, columns in (
        ("revenue", {"y": "revenue"}),
        ("revenue with CUPED", {"y": "revenue", "before": "revenue_before"}),
        ("clicks per session", {"y": "clicks", "per": "sessions"}),
    ):
        seconds, megabytes = from_million_rows(columns)
        show(f"A design of {name}, from a million rows", f"{seconds:.0f} s, {megabytes:.0f} MB")
    if python := os.environ.get("TEA_TASTING_PYTHON"):
        sizes, script = (10**4, 10**5), Path(__file__).with_name("peer_experiment.py")
        command = [python, script, *(str(2 * n) for n in sizes)]
        said = subprocess.run(command, check=True, capture_output=True).stdout
        for n, theirs in zip(sizes, map(float, said.split()), strict=True):
            rates = (
                f"{1 / theirs:,.0f} against {1 / ours[n]:,.0f}, or {theirs / ours[n]:,.0f} times"
            )
            show(f"tea-tasting's trials a second and ours, with {n:,} an arm", rates)


def rpact():
    """The same trial in both: see rpact.R."""
    study = vary(
        STUDIES / "looks/survival.yaml",
        model={"family": "survival", "accrual": 24},
        prior__effect="normal(0, 10)",
        truth__h1__hazard_ratio=0.75,
        targets={"n": 350, "events": 514, "gamma": 0.97687},
        looks={"at": [171, 343]},
        futility=None,
    )
    study["truth"].pop("others")
    ours, m = [], 50_000
    postdesign.evaluate(study, replicates=1, progress=False)
    cpu, _ = measure(
        lambda: ours.append(postdesign.evaluate(study, replicates=m, cores=1, progress=False))
    )
    h1 = ours[0].scenarios[1]
    figures = {"postdesign": (2 * m / cpu, h1["rate"], h1["expected_duration"])}
    if shutil.which("Rscript"):
        printed = subprocess.check_output(
            ["Rscript", Path(__file__).with_name("rpact.R")], text=True
        )
        figures["rpact"] = tuple(map(float, printed.split()))
    for name, (speed, power, months) in figures.items():
        show(name, f"{speed:,.0f} trials a second; power {power:.3f}, {months:.1f} months expected")


def growth():
    case = problem(EXAMPLE_1)
    small, large = per_posterior(case, 93, 50_000, 3), per_posterior(case, 930, 10_000, 3)
    show("Ten times n, an Example 1 posterior", f"{large / small:.1f} times the time")
    for name, study, m in (("Example 1", EXAMPLE_1, 20_000), ("Example 2", EXAMPLE_2, 10_000)):
        small, large = (
            measure(lambda s=scaled: postdesign.design(s, cores=1, progress=False), 3)[0]
            for size in (m, 10 * m)
            for scaled in [vary(study, simulation__replicates=size, confirmation__replicates=size)]
        )
        show(f"Ten times m, {name} from m = {m:,}", f"{large / small:.1f} times the time")


def workflow():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        shutil.copy(EXAMPLE_1, folder / "s.yaml")
        _, wall = measure(lambda: quietly(*snakemake_command(), cwd=folder))
        show("Example 1 through the workflow to `summary.json`, two cores", f"{wall:.1f} s")

        both = [sys.executable, "-m", "snakemake", "-s", ROOT / "Snakefile", "--cores", 2]
        quietly(*both, cwd=folder)
        _, idle = measure(lambda: quietly(*both, cwd=folder), 7)
        (folder / "Snakefile").write_text('rule all:\n    input: "s.yaml"\n')
        _, bare = measure(lambda: quietly(*both[:3], "--cores", 2, cwd=folder), 7)
        show(
            "Both examples with nothing to do",
            f"{idle:.2f} s; an empty workflow takes {bare:.2f} s",
        )


def wait():
    """In alternating rounds, since the machine's speed drifts."""
    for family in ("means", "proportions"):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            write(folder / "s.yaml", template(family))
            (folder / "Snakefile").write_text('rule all:\n    input: "s.yaml"\n')
            commands = [
                ["-c", "import postdesign; postdesign.design('s.yaml')"],
                ["-m", "postdesign", "run", "s.yaml"],
                ["-m", "snakemake", "--cores", 2],
            ]
            rounds = []
            for _ in range(5):
                shutil.rmtree(folder / "results", ignore_errors=True)
                each = (partial(quietly, sys.executable, *c, cwd=folder) for c in commands)
                rounds.append([measure(work)[1] for work in each])
        api, run, empty = np.median(rounds, axis=0)
        show(
            f"`{family}`: Python {api:.1f} s, `postdesign run` {run:.1f} s, empty {empty:.1f} s",
            f"the difference is {(run - api) / empty:.1f} empty starts",
        )


def sweeps():
    values = {"targets.power": [0.8, 0.85, 0.9], "targets.alpha": [0.01, 0.025, 0.05]}
    for family in ("means", "proportions", "linear"):
        study = vary(template(family), targets={"alpha": 0.025, "power": 0.8})
        together, alone = (
            measure(partial(postdesign.sweep, each, values, cores=1, progress=False))[0]
            for each in (study, vary(study, simulation__shared_sizes=False))
        )
        show(f"`{family}`, nine designs", f"{together:.1f} s as a sweep, {alone:.1f} s unshared")


def large_sweeps():
    study = vary(template("means"), simulation__replicates=10_000, confirmation__replicates=10_000)
    for key, low, high in (("targets.power", 0.7, 0.9), ("seed", 1, 501)):
        for rows in (40, 500):
            spread = np.linspace(low, high, rows, endpoint=False)
            values = spread.astype(int).tolist() if key == "seed" else spread.round(5).tolist()
            with tempfile.TemporaryDirectory() as folder:
                path = write(Path(folder, "s.yaml"), study)
                arguments = repr((str(path), {key: values}))
                call = f"import postdesign; postdesign.sweep(*{arguments}, cores=1)"
                setting = f"{key}={','.join(map(str, values))}"
                command = "-m", "postdesign", "sweep", path, "--set", setting
                found = [watched(each, folder) for each in (("-c", call), command)]
            show(f"{rows} values of `{key}`: from Python; through the workflow", "; ".join(found))


def watched(arguments, folder):
    """Run Python, and give the CPU of the whole machine, and the peaks of the processes it starts.

    Jobs are forked from a process that nobody waits for, so their time is not that of a child.
    """
    before, megabytes, files = sum(psutil.cpu_times()[:3]), 0, 0
    with psutil.Popen(
        [sys.executable, *arguments],
        cwd=folder,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    ) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                megabytes = max(
                    megabytes, sum(each.memory_full_info().pss for each in family) / 1e6
                )
                files = max(files, *(each.num_fds() for each in family))
            time.sleep(1)
    assert process.returncode == 0
    return (
        f"{sum(psutil.cpu_times()[:3]) - before:.0f} s CPU, {megabytes:.0f} MB, {files} open files"
    )


def peak_megabytes(study):
    peak = "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
    peak += f"print(resource.getrusage({resource.RUSAGE_CHILDREN}).ru_maxrss)"
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder, "s.yaml"), study)
        command = [sys.executable, "-c", peak, *snakemake_command(target="all")]
        output = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True)
    return int(re.findall(r"\d+", output.stdout)[-1]) / 1024


def memory():
    for name, study in (("Example 1", EXAMPLE_1), ("Example 2", EXAMPLE_2)):
        peak = peak_megabytes(vary(study, simulation__replicates=10**6, bootstrap__resamples=200))
        show(f"The largest job of {name} at m = 10⁶, report included", f"{peak:.0f} MB")


def scaling():
    large = vary(EXAMPLE_1, truth__h1__odds_ratio=1.85)
    for name, study in (("Example 1", vary(EXAMPLE_1)), ("Example 1 with odds ratio 1.85", large)):
        jobs, overhead = timed_jobs(study)
        times = ", ".join(f"{project(jobs, c) + overhead:.0f} s on {c}" for c in (2, 8, 72))
        work = sum(job.seconds for job in jobs)
        show(f"{name}: {len(jobs)} jobs, {work:.0f} s in all", f"projected {times} cores")


SECTIONS = (
    posterior,
    screen,
    examples,
    bootstrap,
    families,
    cox_and_ordinal,
    dependent_data,
    looks,
    binary_futility,
    claims,
    adaptive,
    online,
    rpact,
    growth,
    workflow,
    wait,
    sweeps,
    large_sweeps,
    memory,
    scaling,
)

if __name__ == "__main__":
    print("| Work | Measured |\n| --- | --- |")
    for section in SECTIONS:
        if section.__name__ in (sys.argv[1:] or [section.__name__]):
            section()

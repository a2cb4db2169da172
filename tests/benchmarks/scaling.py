"""A projection to many cores, from the times of a real run's jobs and the order they must keep."""

import re
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from running import snakemake_command
from studies import write


@dataclass
class Job:
    rule: str
    stage: int  # how many checkpoints had to finish before it was known
    started: float
    seconds: float = 0


def timed_jobs(study):
    """Each job of a run on two cores, and the seconds in which no job ran."""
    jobs, rule, checkpoints, idle = {}, None, 0, 0.0
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder, "s.yaml"), study)
        running, since = 0, time.perf_counter()
        with subprocess.Popen(
            snakemake_command(),
            cwd=folder,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
        ) as process:
            for line in process.stderr:
                now = time.perf_counter()
                if begun := re.match(r"local(?:rule|checkpoint) (\w+):", line):
                    rule = begun[1]
                elif number := re.match(r" +jobid: (\d+)", line):
                    jobs[number[1]] = Job(rule, checkpoints, now)
                    idle += 0 if running else now - since
                    running += 1
                elif number := re.match(r"Finished jobid: (\d+)", line):
                    job = jobs[number[1]]
                    job.seconds, running, since = now - job.started, running - 1, now
                    checkpoints += job.rule in ("start", "second_size", "fit")
        assert process.returncode == 0
    return list(jobs.values()), idle + time.perf_counter() - since


def project(jobs, cores):
    """The critical path if a stage's shards share the cores and all its other jobs then follow.

    That is a little slow: in a real run, the bootstrap overlaps the confirmation's shards.
    """
    total = sum(job.seconds for job in jobs if job.rule != "simulate")
    for stage in {job.stage for job in jobs}:
        loads = [0.0] * cores
        shards = (job.seconds for job in jobs if job.rule == "simulate" and job.stage == stage)
        for seconds in sorted(shards, reverse=True):
            loads[loads.index(min(loads))] += seconds
        total += max(loads)
    return total

"""The script of the rule `simulate`, which makes one shard: a file of simulated trials."""

from postdesign.pipeline.job import Job, run
from postdesign.store.layout import Shard
from postdesign.store.provenance import processor_features
from postdesign.trial.runs import Run
from postdesign.trial.screening.rounds import replicates_of


def main(job: Job, scenario_id: str, purpose: str, n: str, start: str, stop: str) -> None:
    """Simulate and write a scenario's trials of size n, from number `start` up to `stop`."""
    digest = job.snapshot.scenario_digests[scenario_id]
    shard = Shard(scenario_id, digest, purpose, int(n), int(start), int(stop))
    (scenario,) = (each for each in job.problem.scenarios if each.id == scenario_id)
    trials = replicates_of(job.problem, Run(purpose, scenario, shard.n), shard.start, shard.stop)
    record = {"shard": vars(shard), "processor": processor_features()}
    job.write(job.snapshot.path_of(shard), job.problem.codec.encode(trials), record, digest)


if __name__ == "__main__":
    run(main)

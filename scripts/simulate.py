"""One shard of simulated trials."""

from postdesign.pipeline.job import Job, run
from postdesign.stages.shared.runs import Run
from postdesign.stages.simulate import simulate
from postdesign.store.layout import Shard
from postdesign.store.provenance import processor_features


def main(job: Job, scenario: str, purpose: str, n: str, start: str, stop: str) -> None:
    digest = job.snapshot.scenario_digests[scenario]
    shard = Shard(scenario, digest, purpose, int(n), int(start), int(stop))
    (chosen,) = (each for each in job.problem.scenarios if each.id == scenario)
    table = simulate(job.problem, Run(purpose, chosen, shard.n), shard.start, shard.stop)
    record = {"shard": vars(shard), "processor": processor_features()}
    job.write(job.snapshot.path_of(shard), table, record, digest)


if __name__ == "__main__":
    run(main)

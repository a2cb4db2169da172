from dataclasses import replace

import pytest

from postdesign.pipeline.workspace import Workspace
from studies import STUDIES, vary, write


def snapshot(tmp_path, **changes):
    study = write(tmp_path / "s.yaml", vary(STUDIES / "adverse_events.yaml", **changes))
    return Workspace.of(study, tmp_path).snapshot


def limits(frozen, replicates):
    return [(shard.start, shard.stop) for shard in frozen.shards("design", "h1", 93, replicates)]


def test_a_cheap_posterior_has_few_shards_and_more_replicates_only_add_to_them(tmp_path):
    frozen = snapshot(tmp_path)
    assert limits(frozen, 100_000) == [(0, 10_000), (10_000, 30_000), (30_000, 100_000)]
    assert limits(frozen, 150_000) == [*limits(frozen, 100_000), (100_000, 200_000)]


@pytest.mark.parametrize(
    ("purpose", "wanted"), [("design", 1_000), ("confirmation", 2_500), ("contours", 2_000)]
)
@pytest.mark.parametrize("name", ["adverse_events", "weight_loss", "looks/conversion"])
def test_a_small_study_simulates_only_the_blocks_that_it_needs(tmp_path, name, purpose, wanted):
    counts = {"simulation": {"replicates": 1_000}, "confirmation": {"replicates": 2_500}}
    study = write(tmp_path / "s.yaml", vary(STUDIES / f"{name}.yaml", bootstrap=None, **counts))
    frozen = Workspace.of(study, tmp_path).snapshot
    *_, last = frozen.shards(purpose, "h1", 93, wanted)
    assert wanted <= last.stop < wanted + frozen.cost.block and last.stop % frozen.cost.block == 0


@pytest.mark.parametrize(("m", "shards"), [(600, 1), (10_000, 5)])
def test_a_screened_shard_is_one_block_with_its_pilot(tmp_path, m, shards):
    frozen = snapshot(tmp_path, simulation={"posterior": "mcmc", "screen": True, "replicates": m})
    found = list(replace(frozen, cores=72).shards("design_screened", "h1", 93, m))
    assert (len(found), found[-1].stop) == (shards, m)


@pytest.mark.parametrize(("cores", "shards"), [(2, 20), (72, 40), (200, 100)])
def test_a_costly_posterior_fills_the_cores(tmp_path, cores, shards):
    frozen = replace(snapshot(tmp_path, simulation={"posterior": "mcmc"}), cores=cores)
    assert len(limits(frozen, 10_000)) == shards >= cores / len(frozen.nulls_and_h1)


def test_shards_made_on_other_cores_are_kept(tmp_path):
    frozen = replace(snapshot(tmp_path, simulation={"posterior": "mcmc"}), cores=72)
    path = frozen.folder / list(frozen.shards("design", "h1", 93, 10_000))[3].path
    path.parent.mkdir(parents=True)
    path.touch()
    assert limits(replace(frozen, cores=2), 10_000) == limits(frozen, 10_000)

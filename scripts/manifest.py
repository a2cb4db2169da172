"""The script of the rule `manifest`, which finishes a study's folder of results."""

import json

from postdesign import outputs
from postdesign.pipeline.job import Job, run
from postdesign.store import layout
from postdesign.store.files import write_json, write_text
from postdesign.store.manifest import build_manifest
from postdesign.store.requirements import requirements_text
from postdesign.store.set_aside import discard
from postdesign.study.data.units.past_units import kept_units


def main(job: Job) -> None:
    """Write manifest.json, and then discard the earlier result that this one replaces.

    The requirements, any past units and any custom model are written first. With them, the result
    can be reproduced from its folder alone.
    """
    snapshot = job.snapshot
    names = snapshot.result_files(job.record(outputs.LINES.file), job.last_step())
    write_text(job.folder / layout.REQUIREMENTS, requirements_text(), job.scratch)
    names.append(layout.REQUIREMENTS)
    if units := kept_units(snapshot.data):
        write_text(job.folder / layout.KEPT_UNITS, json.dumps(units), job.scratch)
        names.append(layout.KEPT_UNITS)
    if snapshot.model_file and snapshot.model_copy:
        snapshot.model_copy.write(snapshot.model_file["code"], job.folder, job.scratch)
        names += snapshot.model_copy.names
    manifest = build_manifest(job.folder, snapshot.portable_data(), names)
    write_json(job.folder / layout.MANIFEST, manifest | {"digests": snapshot.digests}, job.scratch)
    discard(job.folder, layout.MANIFEST)


if __name__ == "__main__":
    run(main)

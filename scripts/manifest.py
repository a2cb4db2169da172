"""manifest.json, and the requirements and the model's copy that let the folder stand alone."""

from postdesign.pipeline.job import Job, run
from postdesign.store import layout
from postdesign.store.files import write_json, write_text
from postdesign.store.manifest import build_manifest
from postdesign.store.requirements import requirements_text
from postdesign.store.set_aside import discard


def main(job: Job) -> None:
    frozen = job.snapshot
    names = frozen.result_files(job.record(layout.LINES), job.last_step())
    write_text(job.folder / layout.REQUIREMENTS, requirements_text(), job.scratch)
    names.append(layout.REQUIREMENTS)
    if frozen.model_file and frozen.model_copy:
        frozen.model_copy.write(frozen.model_file["code"], job.folder, job.scratch)
        names += frozen.model_copy.names
    manifest = build_manifest(job.folder, frozen.portable_data(), names)
    write_json(job.folder / layout.MANIFEST, manifest | {"digests": frozen.digests}, job.scratch)
    discard(job.folder, layout.MANIFEST)


if __name__ == "__main__":
    run(main)

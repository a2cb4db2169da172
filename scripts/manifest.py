"""manifest.json, and the copy of a custom model that lets the folder stand alone."""

from postdesign.pipeline.job import Job, run
from postdesign.store import layout
from postdesign.store.files import write_json, write_text
from postdesign.store.manifest import build_manifest


def main(job: Job) -> None:
    if model_file := job.snapshot.model_file:
        write_text(job.folder / layout.MODEL, model_file["code"], job.scratch)
    names = job.snapshot.result_files(job.record(layout.LINES), job.last_step())
    manifest = build_manifest(job.folder, job.snapshot.portable_data(), names)
    write_json(job.folder / layout.MANIFEST, manifest, job.scratch)


if __name__ == "__main__":
    run(main)

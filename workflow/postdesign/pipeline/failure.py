"""Why a study's jobs failed, kept in its folder so that the run can end with the cause."""

import json
from contextlib import suppress
from pathlib import Path

from postdesign.errors import PostdesignError, ResultError, StudyError
from postdesign.store import layout
from postdesign.store.files import write_text

RESUMING = "The same command resumes the run, and keeps what is finished."


def note_failure(folder: Path, error: PostdesignError) -> None:
    """Keep a job's error for the end of the run."""
    noted = {"message": str(error), "is_bad_input": isinstance(error, StudyError)}
    with suppress(ResultError):  # the disk may be the cause
        write_text(folder / layout.FAILURE, json.dumps(noted))


def read_failure(folder: Path) -> PostdesignError | None:
    """Return what stopped a study's jobs, if the cause is known."""
    if not (path := folder / layout.FAILURE).exists():
        return None
    noted = json.loads(path.read_text())
    return (StudyError if noted["is_bad_input"] else PostdesignError)(noted["message"])


def note_killed_jobs(folder: Path) -> None:
    """Once no job runs, note any that began and never ended, unless a cause is known already."""
    rules = sorted({mark.stem for mark in (folder / layout.UNDER_WAY).glob("*")})
    if rules and not read_failure(folder):
        message = (
            f"A job of the rule {' and '.join(rules)} was killed before it could finish. The usual "
            "causes are too little memory, which fewer --cores may mend, a limit on time, or a "
            f"crash in a custom model's compiled code. {RESUMING}"
        )
        note_failure(folder, PostdesignError(message))

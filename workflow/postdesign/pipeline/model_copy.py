"""A custom model's files: noticing an edit to them, and their copies in the folder of results."""

import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from postdesign.errors import ResultError
from postdesign.store import layout
from postdesign.store.files import atomic, write_text
from postdesign.store.manifest import sha256

if TYPE_CHECKING:
    from postdesign.models.custom.user_code import UserCode


@dataclass(frozen=True)
class ModelCopy:
    """Each file goes by its name in the folder of results."""

    name: str  # of the model itself
    originals: dict[str, str]  # the paths of its modules and data
    checksums: dict[str, str]
    named: list[str]  # those of them that `model.files` names

    @classmethod
    def of(cls, code: "UserCode") -> "ModelCopy":
        place, others = code.copies()
        paths = {f"{layout.MODEL_FOLDER}/{name}": path for name, path in others.items()}
        return cls(
            f"{layout.MODEL_FOLDER}/{place}" if paths else layout.MODEL,
            {name: str(path) for name, path in paths.items()},
            {name: sha256(path) for name, path in paths.items()},
            [name for name, path in paths.items() if path in code.named],
        )

    @property
    def names(self) -> list[str]:
        return [self.name, *self.originals]

    def section(self, model: dict[str, Any]) -> dict[str, Any]:
        """The study's `model`, pointed at the copies."""
        files = {"files": self.named} if "files" in model else {}
        return model | {"file": self.name} | files

    def check_unchanged(self) -> None:
        """Jobs read the originals, which the user's code finds by paths of its own."""
        for name, original in self.originals.items():
            self._check(name, Path(original))

    def write(self, code: str, folder: Path, scratch: Path) -> None:
        write_text(folder / self.name, code, scratch)
        for name, original in self.originals.items():
            with atomic(folder / name, scratch) as copy:
                shutil.copyfile(original, copy)
                self._check(name, copy)

    def _check(self, name: str, path: Path) -> None:
        if sha256(path) != self.checksums[name]:
            raise ResultError(
                f"{self.originals[name]} changed while the run was under way. Run again; undo the "
                "edit first to keep what is simulated."
            )

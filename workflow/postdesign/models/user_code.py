"""A custom model's file: loading it, and saying where in it an exception came from."""

import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

from postdesign.study.study import Study


class UserCode:
    def __init__(self, study: Study) -> None:
        if study.model_file is None:
            raise study.error("model.file", "is required: the Python file that holds the model.")
        self.path = study.model_file.path
        self.name = Path(self.path).name
        self.module = ModuleType("postdesign_custom_model")
        self.module.__file__ = self.path
        sys.modules[self.module.__name__] = self.module  # dataclasses look their module up
        try:
            exec(compile(study.model_file.code, self.path, "exec"), vars(self.module))
        except Exception as error:
            raise study.error("model.file", f"does not load. {self.explain(error)}") from error

    def function(self, name: str) -> Callable[..., Any] | None:
        found = getattr(self.module, name, None)
        return found if callable(found) else None

    def explain(self, error: Exception) -> str:
        """`file:line: Type: message`, with no folder, since results hold no paths."""
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == self.path]
        message = str(error).strip().split("\n")[0]
        if isinstance(error, SyntaxError) and error.filename == self.path:
            lines, message = [error.lineno], error.msg
        place = self.name + (f":{lines[-1]}" if lines else "")
        return f"{place}: {type(error).__name__}: {message}"

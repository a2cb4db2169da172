"""One design of the validation study, numbered by its file."""

import sys
from pathlib import Path

from postdesign.evidence.cases import read_cases
from postdesign.evidence.validation import validate
from postdesign.store.files import Origin, write_table

if __name__ == "__main__":
    path = Path(sys.argv[1])
    case = read_cases()[int(path.stem)]
    runs = validate(case, 2 if sys.argv[2] == "True" else case.seeds)
    write_table(path, runs, Origin("validation", path.parent.name))

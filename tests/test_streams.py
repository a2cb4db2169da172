"""Standard output that cannot take Greek letters, or that nobody reads."""

import io
import os
import subprocess
import sys
from contextlib import redirect_stdout

import pytest

from postdesign import load
from postdesign.cli import main
from studies import ROOT

RESULT = ROOT / "tests/store/format_1"


def printed(encoding, action):
    with redirect_stdout(stream := io.TextIOWrapper(io.BytesIO(), encoding)):
        action()
    stream.flush()
    return stream.buffer.getvalue().decode(encoding)


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_signs_that_a_stream_lacks_are_spelt_out(encoding):
    usual = printed("utf-8", lambda: print(load(RESULT)))
    assert "≥" in usual
    expected = usual.replace("≥", ">=").replace("γ", "gamma").replace("α", "alpha")
    assert printed(encoding, lambda: print(load(RESULT))) == expected
    assert "gamma" in printed(encoding, lambda: main(["check", str(RESULT / "study.yaml")]))


@pytest.mark.parametrize("arguments", [["init", "means"], ["schema"], ["--help"]])
def test_a_closed_pipe_ends_a_command_quietly(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "postdesign", *arguments]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True, check=False)
    os.close(writer)
    assert done.stderr == "" and done.returncode in (0, 141)

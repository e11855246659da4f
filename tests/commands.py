"""Running the command line in tests."""

import contextlib
import io
import shlex
import shutil
from typing import NamedTuple

import pytest
from systems import ROOT

from reliability_lib.cli import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def prose(self):
        """The output with its lines joined."""
        return " ".join(self.out.split())


def run(line, *more):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main([*shlex.split(line), *map(str, more)])
    return Outcome(status, out.getvalue(), err.getvalue())


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The working folder, which holds the guide's sample files."""
    for path in (ROOT / "book/guide/examples").glob("*.*"):
        shutil.copy(path, tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path

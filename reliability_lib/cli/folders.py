"""`new` and `book`: folders copied out of the package."""

from __future__ import annotations

import importlib.util
import os
import shutil
import subprocess
import sys
import uuid
from argparse import Namespace
from pathlib import Path

from ..errors import ModelError
from . import terminal

_PACKAGE = Path(__file__).parent.parent
_BOOK_MODULES = ("jupyter_book", "sphinx_book_theme", "sphinx-mathjax-offline")


def new(arguments: Namespace) -> None:
    folder = Path(arguments.folder)
    notebook = Path(f"{Path(os.path.abspath(folder)).name}.ipynb")
    files = _files(Path(__file__).parent / "template")
    files[notebook] = files.pop(Path("chapter.ipynb"))
    _copy(files, arguments)
    print(f"Made {_quoted(folder)}, with a worked example in {terminal.plain(notebook)}.")
    print(f"Check it with: pytest --nbval --nbval-current-env {_quoted(folder)}")


def book(arguments: Namespace) -> int:
    if not arguments.no_build and not all(map(importlib.util.find_spec, _BOOK_MODULES)):
        raise ModelError(
            "building the book needs the extra [book]: install the package again with it, as in "
            'pip install ".[book]", or give --no-build to copy the sources only'
        )
    # A wheel holds the book inside the package, and a checkout holds it alongside.
    root = _PACKAGE / "_book" if (_PACKAGE / "_book").is_dir() else _PACKAGE.parent
    files = {Path(name): root / name for name in ("_config.yml", "_toc.yml")}
    files.update({"book" / name: path for name, path in _files(root / "book").items()})
    _copy(files, arguments)
    folder = Path(arguments.folder)
    again = f"jupyter-book build {_quoted(folder)}"
    if arguments.no_build:
        print(f"Copied the book. Build it with: {again}")
        return 0
    print("Copied the book. Building runs every notebook, which takes some minutes.", flush=True)
    program = "from jupyter_book.cli.main import main; main()"
    command = [sys.executable, "-P", "-c", program, "build", os.path.abspath(folder), "--all"]
    if subprocess.run(command, stdout=sys.__stderr__, check=False).returncode:
        terminal.complain("error", f"the build failed; the copy is whole, so try again: {again}")
        return 1
    print(f"Open {terminal.plain(folder / '_build' / 'html' / 'index.html')}")
    return 0


def _quoted(folder: Path) -> str:
    text = terminal.plain(folder)
    return f'"{text}"' if " " in text else text


def _files(root: Path) -> dict[Path, Path]:
    """The files under a folder by their relative names, without what running them leaves."""
    found = {path.relative_to(root): path for path in sorted(root.rglob("*")) if path.is_file()}
    return {
        name: path
        for name, path in found.items()
        if not any(part.startswith(".") or part in ("__pycache__", "_build") for part in name.parts)
    }


def _copy(files: dict[Path, Path], arguments: Namespace) -> None:
    """Gather the files in a hidden folder, and move them only when all are there."""
    given, folder = arguments.folder, Path(os.path.realpath(arguments.folder))
    if not given.strip():
        raise ModelError("expected the name of a folder")
    if not folder.parent.is_dir():
        raise ModelError(f"{given}: the folder that would hold it does not exist")
    exists = folder.exists()
    if exists and not folder.is_dir():
        raise ModelError(f"{given}: it exists, and is not a folder")
    if exists and any(folder.iterdir()) and not arguments.force:
        raise ModelError(f"{given}: it is not empty; --force replaces the files of the same names")
    for name in files:
        if (folder / name).is_dir() or any((folder / above).is_file() for above in name.parents):
            raise ModelError(f"{given}: a file or folder is in the way of {name}")

    draft = (folder if exists else folder.parent) / f".{uuid.uuid4().hex}.tmp"
    try:
        for name, source in files.items():
            (draft / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, draft / name)
        if not exists:
            draft.rename(folder)
            return
        for name in files:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        for name in files:
            os.replace(draft / name, folder / name)
    except OSError as error:
        raise ModelError(f"{given}: cannot write it: {error.strerror}") from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)

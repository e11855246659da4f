"""The book built from its stored outputs, and a Chromium that opens it without a network."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import yaml
from playwright.sync_api import Browser, Page, sync_playwright

ROOT = Path(__file__).resolve().parent.parent

_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-domain-reliability",
    "--disable-sync",
    "--no-pings",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]

# Text that MathJax failed on, set in red as it does an undefined macro, or never looked at.
_BAD_TEX = r"""() => {
  const faults = [];
  const note = (kind, text) => faults.push(`${kind}: ${text.trim().slice(0, 80)}`);
  for (const item of window.MathJax?.startup?.document?.math ?? []) {
    item.root.walkTree((node) => {
      if (node.kind === "merror") note("TeX error", item.math);
      const red = node.kind === "mtext" && node.attributes.get("mathcolor") === "red";
      if (red && node.getText().startsWith("\\")) note("undefined macro", node.getText());
    });
  }
  const verbatim = "mjx-container, pre, code, script, style, textarea";
  const tex = /\\[()[\]]|\\[a-zA-Z]{2,}|\$\$|\$[^\s\d$][^$]*\$|[_^]\{/;
  const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  while (texts.nextNode()) {
    const { data, parentElement } = texts.currentNode;
    const start = data.search(tex);
    if (start >= 0 && !parentElement.closest(verbatim)) note("raw TeX", data.slice(start));
  }
  return faults;
}"""


class RenderingError(Exception):
    """The book cannot be built or shown. The message says why."""


def build(folder: Path) -> Path:
    """Build the book under `folder`, running no notebook. Returns the folder of its pages."""
    config = yaml.safe_load((ROOT / "_config.yml").read_text(encoding="utf-8"))
    config["execute"]["execute_notebooks"] = "off"
    extensions = config["sphinx"]["local_extensions"]  # their paths start at the config file
    extensions.update({name: str(ROOT / path) for name, path in extensions.items()})
    (folder / "_config.yml").write_text(yaml.safe_dump(config), encoding="utf-8")
    command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()", "build"]
    options = ["--config", folder / "_config.yml", "--path-output", folder, "-qW", "--keep-going"]
    run = subprocess.run([*command, *map(str, [ROOT, *options])], capture_output=True, text=True)
    if run.returncode:
        raise RenderingError(f"the book does not build:\n{run.stderr}")
    return folder / "_build" / "html"


def find_chromium() -> str:
    """The program that the variable CHROMIUM names, or else the Chromium on the PATH."""
    named = os.environ.get("CHROMIUM")
    for name in [named] if named else ["chromium", "chromium-browser"]:
        if path := shutil.which(name):
            return path
    if named:
        raise RenderingError(f"CHROMIUM is {named!r}, which is not a program")
    raise RenderingError("no Chromium on the PATH: install it, or set CHROMIUM to its program")


@contextmanager
def chromium() -> Iterator[Browser]:
    """A headless Chromium, in its sandbox unless the user is root, for whom it has none."""
    program = find_chromium()
    root = hasattr(os, "geteuid") and os.geteuid() == 0
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=program, args=_FLAGS, chromium_sandbox=not root
        )


def load(page: Page, path: Path) -> None:
    """Open a file, and wait until its mathematics is set."""
    page.goto(path.as_uri(), timeout=300_000)
    page.evaluate("async () => { await window.MathJax?.startup?.promise; }")
    page.evaluate("async () => { document.body.offsetWidth; await document.fonts.ready; }")


def bad_tex(page: Page) -> list[str]:
    """TeX errors, undefined macros, and TeX left as text."""
    return page.evaluate(_BAD_TEX)

"""Mend what the theme's scripts get wrong in a book that is read from disk."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

# Search fetches each page that it finds, to quote it. A page on disk may fetch nothing.
_SEARCH = 'DOCUMENTATION_OPTIONS.SHOW_SEARCH_SUMMARY = location.protocol !== "file:";'

# The theme's download button only shows a notebook's JSON, and a link cannot save a
# file that is on disk. So each notebook is also written as a script that saves it.
_BUTTON = """document.addEventListener("click", (event) => {
  const link = event.target.closest('.btn-download-source-button[href$=".ipynb"]');
  if (!link) return;
  event.preventDefault();
  document.head.appendChild(document.createElement("script")).src = link.href + ".js";
});"""
_SAVE = """Object.assign(document.createElement("a"), {
  download: %s,
  href: URL.createObjectURL(new Blob([%s], {type: "application/x-ipynb+json"})),
}).click();
"""


def _write_downloads(app: Sphinx, error: Exception | None) -> None:
    for path in Path(app.outdir, "_sources").rglob("*.ipynb"):
        script = _SAVE % (json.dumps(path.name), json.dumps(path.read_bytes().decode()))
        path.with_suffix(".ipynb.js").write_text(script, encoding="ascii")


def _drop_thebe(
    app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any
) -> None:
    """Thebe is off, yet its script is added twice, and the second time is an error."""
    context["script_files"][:] = [
        script
        for script in context["script_files"]
        if "thebe" not in f"{script.filename} {script.attributes.get('body')}"
    ]


def setup(app: Sphinx) -> dict[str, Any]:
    # Or a page whose only mathematics is in a cell's HTML output gets no MathJax.
    app.set_html_assets_policy("always")
    app.add_js_file(None, body=_SEARCH)
    app.add_js_file(None, body=_BUTTON)
    app.connect("build-finished", _write_downloads)
    app.connect("html-page-context", _drop_thebe, priority=900)
    return {"parallel_read_safe": True}

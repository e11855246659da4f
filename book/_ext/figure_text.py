"""Give each figure from `plots.show` its alt text, which MyST-NB would drop."""

from __future__ import annotations

import html
import re
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx


def _copy_alt_text(app: Sphinx, tree: nodes.document, page: str) -> None:
    image = None
    for node in tree.findall(nodes.Element):
        if isinstance(node, nodes.image):
            image = node
        elif isinstance(node, nodes.raw) and image is not None:
            caption = re.match(
                r'<p class="rl-caption" data-alt="([^"]*)"', node.astext()
            )
            if caption:
                image["alt"] = html.unescape(caption[1])


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("doctree-resolved", _copy_alt_text)
    return {"parallel_read_safe": True}

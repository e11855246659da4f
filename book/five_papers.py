"""The five chapters' stored results, for the pages that sum them up."""

from pathlib import Path

import reliability_lib as rl

FOLDER = Path(__file__).parent / "papers"
AUTHORS = {
    "yusuf_koki": "Yusuf and Koki",
    "gayathri": "Gayathri",
    "kadyan": "Kadyan",
    "bashir": "Bashir et al.",
    "gupta": "Gupta et al.",
}
MODELS = {paper: rl.load(FOLDER / paper / "model.toml") for paper in AUTHORS}
AUDITS = {paper: rl.Audit.stored(FOLDER / paper / "verdicts.csv") for paper in AUTHORS}
NUMBERS = ("cell", "number")
OTHERS = ("formula", "figure", "claim")


def count(
    kinds: tuple[str, ...], verdict: str | None = None, paper: str | None = None
) -> int:
    """The items of some kinds, with one verdict or any, in one paper or all."""
    return sum(
        row.kind in kinds and verdict in (None, row.verdict)
        for name, audit in AUDITS.items()
        if paper in (None, name)
        for row in audit
    )

"""Tables and formulas for notebooks. Text is always escaped, and is never taken for TeX."""

from __future__ import annotations

import html
import numbers
import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .model import Model

__all__ = ["Equation", "Table", "label"]

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta kappa lambda mu nu xi pi rho sigma tau phi chi "
    "psi omega"
)
_GREEK = dict(zip(_GREEK_NAMES.split(), "αβγδεζηθκλμνξπρστφχψω", strict=True))
_PARTS = re.compile(r"(?P<stem>.+?)(?P<bar>bar)?_?(?P<index>([0-9]+(_[0-9]+)?)?)(?P<prime>_prime)?")
_SUBSCRIPTS = str.maketrans("0123456789_", "₀₁₂₃₄₅₆₇₈₉,")
_POWERS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_MARKS = {"reproduced": "✓", "explained": "≈", "refuted": "✗", "unchecked": "?"}
_MOST_ROWS = 50


def label(expression: str) -> str:
    """An expression as it would be written by hand.

    >>> label("2*beta1^2 + lambda*p_prime - q3_11*Wbar2")
    '2β₁² + λ·p′ - q₃,₁₁·W̄₂'
    """

    def name(match: re.Match[str]) -> str:
        parts = _PARTS.fullmatch(match.group())
        if not parts or not (parts["stem"] in _GREEK or len(parts["stem"]) == 1):
            return match.group()
        stem = _GREEK.get(parts["stem"], parts["stem"]) + "\u0304" * bool(parts["bar"])
        return stem + parts["index"].translate(_SUBSCRIPTS) + "′" * bool(parts["prime"])

    text = re.sub(r"(?<![\w.])[^\W\d]\w*", name, expression.replace("**", "^"))
    text = re.sub(r"\^([0-9]+)(?![\w.^])", lambda power: power[1].translate(_POWERS), text)
    return re.sub(r"(?<![\w^./])([0-9.]+)\*(?=[^\W\d])", r"\1", text).replace("*", "·")


def _latex(expression: Any) -> str:
    import sympy

    primed = {x for x in expression.free_symbols if str(x).endswith("_prime")}
    names = {x: sympy.latex(sympy.Symbol(str(x).removesuffix("_prime"))) + "'" for x in primed}
    return str(sympy.latex(expression, symbol_names={x: f"{{{n}}}" for x, n in names.items()}))


def _is_formula(value: Any) -> bool:
    return hasattr(value, "free_symbols")


def _text(value: Any) -> str:
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Rational):
        return f"{float(value):.6g}"
    return "" if value is None else str(value)


def _escaped(text: str) -> str:
    escaped = html.escape(text)
    if "$" in text or "\\" in text:  # in elements of their own, these open no formula
        escaped = re.sub(r"[$\\]", r"<span>\g<0></span>", escaped)
    return escaped


def _math(tex: str) -> str:
    return f'<span class="math notranslate">\\({html.escape(tex)}\\)</span>'


def _folded(summary: str | None, body: str) -> str:
    if summary is None:
        return body
    return f'<details class="rl-fold"><summary>{_escaped(summary)}</summary>{body}</details>'


def _cell(tag: str, value: Any) -> str:
    style = "text-align:left"
    if _is_formula(value):
        content = _math(r"\displaystyle " + _latex(value))
    elif isinstance(value, str) and value in _MARKS:
        content = f'<span class="rl-verdict rl-{value}">{_MARKS[value]}&nbsp;{value}</span>'
    else:
        content = _escaped(text := _text(value))
        if tag == "td" and " " in text and len(text) <= 14:
            style += ";white-space:nowrap"
    return f'<{tag} style="{style}">{content}</{tag}>'


class Table:
    """Rows under a header, as HTML in a notebook and as aligned text elsewhere.

    A float shows six significant digits, and a SymPy expression shows as mathematics. With
    `fold`, the table is folded away under that line of text.
    """

    def __init__(
        self,
        header: Sequence[Any],
        rows: Iterable[Iterable[Any]],
        *,
        caption: str | None = None,
        fold: str | None = None,
    ) -> None:
        self.header, self.rows = list(header), [list(row) for row in rows]
        self.caption, self.fold = caption, fold

    def __repr__(self) -> str:
        lines = [[_text(value) for value in row] for row in (self.header, *self.rows)]
        widths = [min(max(map(len, column)), 60) for column in zip(*lines, strict=True)]
        lines.insert(1, ["-" * width for width in widths])
        text = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]
        return "\n".join([self.caption, *text] if self.caption else text)

    def _repr_html_(self) -> str:
        caption = f"<caption>{_escaped(self.caption)}</caption>" if self.caption else ""
        head = "".join(_cell("th", value) for value in self.header)
        body = "".join(f"<tr>{''.join(_cell('td', v) for v in row)}</tr>" for row in self.rows)
        table = f"<table>{caption}<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
        return _folded(self.fold, f'<div class="rl-table" style="overflow-x:auto">{table}</div>')


class Equation:
    """``name = expression``, set term by term so that a long sum wraps like text.

    `name` is TeX. With `fold`, the equation is folded away under that line of text.
    """

    def __init__(self, name: str, expression: Any, *, fold: str | None = None) -> None:
        self.name, self.expression, self.fold = name, expression, fold

    def __repr__(self) -> str:
        return f"{self.name} = {self.expression}"

    def _repr_html_(self) -> str:
        import sympy

        def terms(expression: Any) -> str:
            parts = expression.as_ordered_terms() if expression.is_Add else [expression]
            texts = [_latex(part) for part in parts]
            signed = [f"{{}} {'' if text.startswith('-') else '+'} {text}" for text in texts[1:]]
            return " ".join(_math(r"\displaystyle " + text) for text in (texts[0], *signed))

        expression = sympy.sympify(self.expression, strict=True)
        top, bottom = (expression, 1) if expression.is_Matrix else sympy.fraction(expression)
        if bottom == 1 or sympy.count_ops(expression) < 30:
            right = terms(expression)
        else:
            line = '<span style="display:block;text-align:center;{}">{}</span>'.format
            right = line("", terms(top)) + line("border-top:1px solid", terms(bottom))
        style = "overflow-x:auto;overflow-y:hidden;line-height:2;padding:.3em 0"
        body = (
            f'<div class="rl-equation" style="{style}">{_math(self.name + " = {}")} {right}</div>'
        )
        return _folded(self.fold, body)


def model_html(model: Model) -> str:
    """A model's states with their transitions, and its numbers."""
    exits: dict[str, list[str]] = {state: [] for state in model.states}
    for arrow in model.transitions:
        how = label(arrow.weight) if arrow.weight else f"clock {arrow.clock}"
        exits[arrow.source].append(f"{arrow.target} ({', '.join((how, *arrow.tags))})")
    rows = [[s, ", ".join(tags), "; ".join(exits[s])] for s, tags in model.states.items()]
    if len(rows) > _MOST_ROWS:
        rows[_MOST_ROWS:] = [[f"and {len(rows) - _MOST_ROWS:,} more", "", ""]]
    title = f"{model.name or 'Model'}: {model.time} time, starting in {model.initial}"
    parts = [Table(["state", "tags", "goes to"], rows, caption=title)._repr_html_()]
    for heading, entries in (
        ("Parameters", [f"{label(k)} = {label(v)}" for k, v in model.parameters.items()]),
        ("Clocks", [f"{k}: {label(str(v))}" for k, v in model.clocks.items()]),
        ("Profit", [f"{k}: {label(v)}" for k, v in model.profit.items()]),
    ):
        if entries:
            parts.append(f"<p><b>{heading}.</b> {_escaped('; '.join(entries))}</p>")
    return f'<div class="rl-model">{"".join(parts)}</div>'

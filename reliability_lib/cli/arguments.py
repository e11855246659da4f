"""The commands, their options and their help. Nothing here may import a scientific package."""

from __future__ import annotations

import argparse
import textwrap
from collections.abc import Callable
from typing import Any, NoReturn

from .. import __version__
from ..errors import brief, unknown
from .terminal import plain

_PROGRAM = "reliability-lib"
_MEASURES = (
    "mtsf, availability, unavailability, profit, fraction(TAG), frequency(TAG), "
    "probability(STATE), reliability(T) or point_availability(T)"
)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        layout = argparse.RawDescriptionHelpFormatter
        super().__init__(formatter_class=layout, allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"error: {plain(message)} (see {self.prog} --help)\n")

    def _check_value(self, action: argparse.Action, value: Any) -> None:
        if action.choices is not None and value not in action.choices:
            self.error(str(unknown(action.dest, value, action.choices)))


def _pair(text: str) -> tuple[str, str]:
    name, _, value = map(str.strip, text.partition("="))
    if not name or not value:
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, got {brief(text)}")
    return name, value


def _whole(least: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        if not (text.isdecimal() and len(text) < 40 and int(text) >= least):
            message = f"expected a whole number from {least}, got {brief(text)}"
            raise argparse.ArgumentTypeError(message)
        return int(text)

    return read


def _examples(*lines: str) -> str:
    return "\n".join(["examples:", *(f"  {_PROGRAM} {line}" for line in lines)])


def _repeated(command: Any, flag: str, metavar: str, text: str, **options: Any) -> None:
    text += "; may be repeated"
    command.add_argument(flag, action="append", default=[], metavar=metavar, help=text, **options)


def _model(command: argparse.ArgumentParser, setting: str = "a parameter's value") -> None:
    command.add_argument("model", metavar="MODEL", help="a TOML file, or a CSV or .xlsx edge list")
    _repeated(command, "--set", "NAME=VALUE", setting, type=_pair)
    group = command.add_argument_group("for an edge list, with the columns from, to and rate")
    _repeated(group, "--up", "STATE,STATE", "the states in which the system works")
    group.add_argument("--initial", metavar="STATE", help="default: the first state named")
    _spreadsheet(group, "--")


def _spreadsheet(group: Any, prefix: str) -> None:
    group.add_argument(f"{prefix}encoding", metavar="NAME", help="such as cp1252, if not evident")
    group.add_argument(f"{prefix}decimal", metavar="MARK", help="'.' or ',', if not evident")
    group.add_argument(f"{prefix}sheet", metavar="NAME", help="the worksheet of an .xlsx file")


def _output(command: argparse.ArgumentParser, text: str, required: bool = False) -> None:
    command.add_argument("-o", "--output", metavar="FILE", required=required, help=text)
    command.add_argument("--force", action="store_true", help="replace a file that exists")


def _measures(command: argparse.ArgumentParser, default: str) -> None:
    _repeated(command, "--measure", "MEASURE", f"{_MEASURES} (default: {default})")


def _report(command: argparse.ArgumentParser) -> None:
    _model(command)
    _repeated(command, "--at", "T", "a time for reliability and point availability")
    command.add_argument("--json", action="store_true", help="JSON, at full precision")


def _derive(command: argparse.ArgumentParser) -> None:
    _model(command, "a value or an expression to put in place of a parameter")
    _measures(command, "mtsf, availability and any profit")
    _repeated(command, "--keep", "NAME,NAME", "keep only these as symbols; the rest get values")
    command.add_argument("--format", choices=["text", "latex", "python"], default="text")
    _output(command, "default: standard output")


def _simulate(command: argparse.ArgumentParser) -> None:
    _report(command)
    for flag, least, default, text in (
        ("--seed", 0, 0, "the same seed gives the same estimates"),
        ("--runs", 2, 2000, "four times as many halve the intervals"),
        ("--events", 1, 1000, "counted in each run, for the long-run measures"),
    ):
        text += f" (default: {default})"
        command.add_argument(flag, type=_whole(least), default=default, metavar="N", help=text)


def _sweep(command: argparse.ArgumentParser) -> None:
    _model(command)
    text = "LOW:HIGH:COUNT, LOW:HIGH:COUNT:log or A,B,C, for a parameter or the time t"
    _repeated(command, "--vary", "NAME=VALUES", text, type=_pair, required=True)
    _measures(command, "mtsf, availability and any profit; against t, the two in time")
    command.add_argument("--plot", metavar="FILE", help="a .png, .svg or .pdf file")
    _output(command, "a CSV file (default: standard output)")


def _diagram(command: argparse.ArgumentParser) -> None:
    _model(command)
    text = "left to right, or top to bottom (default: LR)"
    command.add_argument("--direction", choices=["LR", "TB"], default="LR", help=text)
    _output(command, "a .png, .svg or .pdf file", required=True)


def _export(command: argparse.ArgumentParser) -> None:
    _model(command)
    _output(command, "default: standard output")


def _audit(command: argparse.ArgumentParser) -> None:
    _model(command)
    command.add_argument("table", metavar="TABLE", help="the printed values, as CSV or .xlsx")
    text = "the most slips to combine; 0 for no search (default: 2)"
    command.add_argument("--depth", type=_whole(0), default=2, metavar="N", help=text)
    text = "skip any group of more combinations than this (default: by the model's size)"
    command.add_argument("--most", type=_whole(1), metavar="N", help=text)
    _output(command, "write the verdicts as CSV")
    group = command.add_argument_group("for the table")
    _repeated(group, "--column", "HEADING=MEANING", "as in A=availability", type=_pair)
    _repeated(group, "--ignore", "HEADING", "a column to leave out")
    _spreadsheet(group, "--table-")


def _folder(command: argparse.ArgumentParser, metavar: str) -> None:
    command.add_argument("folder", metavar=metavar, help="the folder to make")
    text = "write into a folder that is not empty, replacing files of the same names"
    command.add_argument("--force", action="store_true", help=text)


def _book(command: argparse.ArgumentParser) -> None:
    _folder(command, "DIR")
    command.add_argument("--no-build", action="store_true", help="only copy the sources")


def parser() -> argparse.ArgumentParser:
    """The parser. It sets `command`, the function to run, and `module`, where that lives."""
    top = _Parser(
        prog=_PROGRAM,
        description="Repairable systems by closed forms, numbers and simulation.",
        epilog=_examples("solve standby.toml", "audit standby.toml table.csv", "solve --help")
        + "\n\nexit status: 0 success, 1 an audit differs or a build fails, 2 bad input",
    )
    top.add_argument("--version", action="version", version=f"{_PROGRAM} {__version__}")
    commands = top.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def add(name: str, module: str, summary: str, *examples: str, more: str = "") -> Any:
        command = commands.add_parser(
            name,
            help=summary,
            description=textwrap.fill(f"{summary[0].upper()}{summary[1:]}. {more}", 78),
            epilog=_examples(*(f"{name} {example}" for example in examples)),
        )
        command.set_defaults(module=module)
        return command

    solve = add(
        "solve",
        "reports",
        "compute the measures of a model",
        "standby.toml --set lambda=0.02 --at 100",
        "rates.csv --up working,degraded --json",
    )
    _report(solve)
    derive = add(
        "derive",
        "formulas",
        "derive closed forms, as text, LaTeX or Python",
        "standby.toml --measure mtsf --format latex",
        "standby.toml --keep lambda --format python -o standby.py",
    )
    _derive(derive)
    simulate = add(
        "simulate",
        "reports",
        "estimate the measures by simulation, with confidence intervals",
        "standby.toml --seed 1 --runs 8000 --at 100",
    )
    _simulate(simulate)
    sweep = add(
        "sweep",
        "sweeps",
        "tabulate and plot measures over a range of parameters",
        "standby.toml --vary lambda=0:0.1:11 -o sweep.csv --plot sweep.png",
        "standby.toml --vary t=0:5000:101 --vary d=4,8 --plot time.png",
        more="With several --vary, every combination is computed. The first is the plot's "
        "horizontal axis, and the others make its curves.",
    )
    _sweep(sweep)
    _diagram(add("diagram", "pictures", "draw the transition diagram", "standby.toml -o model.svg"))
    audit = add(
        "audit",
        "audits",
        "check a printed table against a model, and search for slips",
        "model.toml table.csv --depth 3 -o verdicts.csv",
        "model.toml table.xlsx --column A=availability --ignore S.No.",
        more=f"Each heading of the table is a parameter, the time t, or a measure: {_MEASURES}. "
        "A measure may carry values of its own, as in 'mtsf [lambda=0.2]'. Where a column "
        "differs, the search tries a transposed matrix, a parameter off by a power of ten, rows "
        "shifted by one, two parameters swapped, and one entry with the wrong parameter. The exit "
        "status is 1 if any cell differs.",
    )
    _audit(audit)
    export = add(
        "export",
        "exports",
        "write a Markov model in the PRISM language",
        "model.toml --set lambda=0.02 -o model.prism",
    )
    _export(export)
    _folder(add("new", "folders", "start a chapter on a paper of your own", "smith2024"), "NAME")
    book = add(
        "book",
        "folders",
        "copy out the book and build it",
        "my-copy",
        more="Building needs the package's extra [book], and runs every notebook.",
    )
    _book(book)
    return top

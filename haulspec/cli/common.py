"""What the commands share: flags, exit codes and reading the spec."""

import sys
from enum import IntEnum
from pathlib import Path
from typing import Annotated

import typer

from haulspec.dsl import Spec
from haulspec.ir.problem import Problem


class Exit(IntEnum):
    DONE = 0
    INCOMPLETE = 1
    BAD_INPUT = 2
    OUR_FAULT = 3


SpecArgument = Annotated[Path, typer.Argument(metavar="SPEC", help="A .haul file.", show_default=False)]
Variants = Annotated[list[str] | None, typer.Option("--variant", metavar="NAME", help="Apply a variant. May repeat.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a param or one field. May repeat."),
]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Print only results and errors.")]


def say(message: str) -> None:
    """For progress and diagnostics. Results go to stdout."""
    print(message, file=sys.stderr, flush=True)


def say_warnings(problem: Problem, quiet: bool) -> None:
    for warning in () if quiet else problem.origin.warnings:
        say(f"{warning}\n")


def read_problem(path: Path, variants: list[str] | None, settings: list[str] | None, quiet: bool) -> Problem:
    problem = Spec.from_file(path).problem(variants or (), settings or ())
    say_warnings(problem, quiet)
    return problem

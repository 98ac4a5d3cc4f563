"""Accuracy and speed of hofd_sklearn, beside the peers. Exits with 1 if a check is missed."""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from .commands import (
    accuracy,
    convergence,
    coverage,
    limits,
    paper,
    past_memory,
    planted,
    published,
    real_coverage,
    shapley,
    speed,
    stress,
    tables,
    targets,
)
from .harness.arguments import add_data
from .harness.report import RESULTS

BENCHMARKS = {
    "paper": paper,
    "accuracy": accuracy,
    "planted": planted,
    "tables": tables,
    "targets": targets,
    "speed": speed,
    "past_memory": past_memory,
    "convergence": convergence,
    "coverage": coverage,
    "real_coverage": real_coverage,
    "stress": stress,
    "shapley": shapley,
    "limits": limits,
    # Last, since it stops the run if its tables cannot be had.
    "published": published,
}


def main(arguments: list[str]) -> int:
    """Run one benchmark or all, and return the exit status."""
    parser = _parser()
    options = parser.parse_args(arguments)
    if options.benchmark != "all":
        return int(not _run(options, arguments))
    met = []
    for name in BENCHMARKS:
        own = [name, "--save"]
        if options.peers and hasattr(parser.parse_args(own), "peers"):
            own.append("--peers")
        if options.data and hasattr(parser.parse_args(own), "data"):
            own += ["--data", str(options.data)]
        met.append(_run(parser.parse_args(own), own))
    return int(not all(met))


def _parser() -> ArgumentParser:
    parser = ArgumentParser(prog="python -m benchmarks", description=__doc__)
    commands = parser.add_subparsers(dest="benchmark", required=True)
    for name, module in BENCHMARKS.items():
        # argparse reads a help text as a format.
        summary = str(module.__doc__).replace("%", "%%")
        command = commands.add_parser(name, help=summary, description=module.__doc__)
        module.add_arguments(command)
        command.add_argument(
            "--save",
            nargs="?",
            const=RESULTS,
            type=Path,
            metavar="FOLDER",
            help="write the tables and the plot, by default to benchmarks/results",
        )
    command = commands.add_parser("all", help="Run and save every benchmark.")
    command.add_argument("--peers", action="store_true", help="refit the stored peers too")
    add_data(command)
    return parser


def _run(options: Namespace, arguments: list[str]) -> bool:
    report = BENCHMARKS[options.benchmark].run(options)
    report.show()
    if options.save:
        # A saved page should not name a folder of the machine that wrote it.
        data = getattr(options, "data", None)
        words = ["FOLDER" if Path(word) == data else word for word in arguments]
        report.save(options.save, " ".join(["python -m benchmarks", *words]), options.benchmark)
    return all(report.checks.values())


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

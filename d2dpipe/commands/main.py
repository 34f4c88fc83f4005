"""The `d2dpipe` command: its arguments and their help."""

import argparse
import importlib
import sys
from collections.abc import Sequence
from pathlib import Path

from d2dpipe.pipeline.files import discard_output
from d2dpipe.support.version import __version__

_DEFAULT_CONFIG = "default: config/config.yaml"


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and give the exit status. Only that command's module is imported."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    if arguments[:1] == ["run"] and not {"-h", "--help"} & set(arguments):
        options: dict[str, object] = {"command": "run", "arguments": arguments[1:]}  # Snakemake parses these
    else:
        options = vars(_parser().parse_args(arguments))
    command = options.pop("command")
    try:
        status: int = importlib.import_module(f"d2dpipe.commands.{command}").main(**options)
        sys.stdout.flush()
    except BrokenPipeError:  # as under `| head`
        discard_output(sys.stdout)
        return 1
    except (ValueError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        return 1
    return status


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="d2dpipe",
        description="Caching and scheduling for D2D offloading.",
        epilog="To begin, run `d2dpipe init my-study` and read my-study/docs/tutorial.md.",
    )
    parser.add_argument("--version", action="version", version=f"d2dpipe {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, epilog: str | None = None) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.", epilog=epilog)

    init = command("init", "write a commented config, examples, the cluster profiles and the manual into a folder")
    init.add_argument("folder", type=Path, metavar="DIR", nargs="?", default=Path(), help="default: this one")
    init.add_argument(
        "--from",
        dest="dataset",
        type=Path,
        metavar="DATASET",
        help="write the config and the code that made this netCDF file, in place of the examples",
    )

    run = command(
        "run",
        "run the workflow, or resume an interrupted run",
        "Any other flag or target goes to Snakemake, such as --cores 8 (default: all), -n, --config drops=0, "
        "--profile profiles/slurm or --report report.html.",
    )
    run.add_argument("config", metavar="CONFIG", nargs="?", help=_DEFAULT_CONFIG)

    status = command("status", "count the cells that are done, missing and failed, and name what is out of date")
    prune = command("prune", "list stored cells that the config no longer uses, and delete them on request")
    status.add_argument("config", type=Path, metavar="CONFIG", nargs="?", help=_DEFAULT_CONFIG)
    prune.add_argument("configs", type=Path, metavar="CONFIG", nargs="*", help=f"each one to keep; {_DEFAULT_CONFIG}")
    prune.add_argument("--delete", action="store_true", help="delete the listed files")
    for each in (status, prune):
        each.add_argument("-d", "--directory", type=Path, default=Path(), help="the folder that holds results/")
        each.add_argument(
            "-C",
            "--config",
            dest="overrides",
            action="extend",
            nargs="+",
            default=[],
            metavar="KEY=VALUE",
            help="as for run",
        )

    fit = command(
        "fit",
        "fit Zipf and Mandelbrot-Zipf laws to measured demand",
        "A COLUMN or a SHEET is a name, or a position from 1. Digits are a name if the file has that name.",
    )
    fit.add_argument("table", type=Path, metavar="TABLE", help="a table of counts or a trace, plain or compressed")
    fit.add_argument("--count", metavar="COLUMN", help="the column of counts; default: the sole numeric one")
    fit.add_argument("--item", metavar="COLUMN", help="the column of names; without --count, each row is one request")
    fit.add_argument("--skip", metavar="N", help="the lines to pass over at the top")
    fit.add_argument("--header", metavar="true|false", help="whether a row names the columns")
    fit.add_argument("--separator", metavar="TEXT", help="the text between columns; `space` is any run of blanks")
    fit.add_argument("--sheet", help="the sheet of a workbook")
    fit.add_argument("--decimal", metavar="MARK", help="the decimal mark of the counts: . or ,")
    fit.add_argument("--repeats", metavar="sum|first|last|max", help="what counts for an item that is listed twice")
    fit.add_argument("--blanks", metavar="refuse|skip", help="what becomes of a row whose item or count is missing")
    fit.add_argument("--drop", metavar="NAME", action="append", help="an item to leave out; may be given again")
    fit.add_argument("--plot", type=Path, metavar="FILE", help="draw the fits over the data, as .png or .pdf")
    return parser

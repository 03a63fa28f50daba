"""The `gsd` command. Only the module of the command that was asked for is imported."""

import gc
import importlib
import io
import os
import re
import sys
from pathlib import Path
from typing import Annotated

import typer

from gsd import __version__
from gsd.cli.flag_values import use_readers
from gsd.errors import GsdError
from gsd.text import printable

# Help panel → module → commands. Each is a function or a Typer group, named like the command plus `_command`.
_COMMANDS = {
    "Set up": {
        "demo": ["demo"],
        "init": ["init"],
        "satellites": ["satellites", "add", "remove"],
        "setup": ["check", "selftest", "unit"],
        "sim": ["sim"],
    },
    "Run the station": {
        "run": ["run"],
        "status": ["status"],
        "watch": ["history", "dashboard"],
        "operate": ["skip", "force", "abort", "park", "point", "inhibit", "resume"],
        "track": ["track", "tune"],
        "frame": ["frame"],
        "frames": ["frames", "telemetry"],
    },
    "Files": {"send": ["send", "get"], "mail": ["dir", "inbox", "outbox"], "replay": ["replay"]},
    "Predict and plan": {
        "passes": ["passes"],
        "elements": ["elements"],
        "identify": ["identify"],
        "settle": ["settle"],
        "link": ["table", "budget"],
        "schedule": ["schedule"],
        "network": ["network"],
        "study": ["study"],
    },
}


def _print_version(asked: bool) -> None:
    if asked:
        print(f"gsd {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    """A ground-station daemon. New here? Try `gsd demo`, then `gsd init`."""


def _summary(module: str, name: str) -> str:
    """A command's help, read from its source: importing every command would take three times as long."""
    source = Path(__file__).with_name(f"{module}.py").read_text(encoding="utf-8")
    found = re.search(
        rf'def {name}_command\(.*?"""(.*?)"""|{name}_command = typer.Typer\(.*?help="(.*?)"', source, re.DOTALL
    )
    return (found[1] or found[2]) if found else ""


def build_app(only: str | None = None) -> typer.Typer:
    """Every command, or just the one named. For the general help, only their names and summaries."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    known = [(panel, module, name) for panel, group in _COMMANDS.items() for module in group for name in group[module]]
    if only in ("", "-h", "--help", "--version"):
        for panel, module, name in known:
            app.command(name, help=_summary(module, name), rich_help_panel=panel)(lambda: None)
        return app
    for panel, module, name in [entry for entry in known if entry[2] == only] or known:
        command = getattr(importlib.import_module(f"gsd.cli.{module}"), f"{name}_command")
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name, rich_help_panel=panel)
        else:
            app.command(name, rich_help_panel=panel)(command)
    return app


def main() -> None:
    # BLAS would start a thread for each core, which costs start-up time and memory and speeds up nothing here.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Else pydantic reads the metadata of every installed package.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # A name may hold what the terminal's locale lacks.
    try:
        if sys.argv[1:2] in (["run"], ["track"]):
            importlib.import_module("gsd.memory").economise()
        # Imports make many objects and no garbage.
        gc.disable()
        command = typer.main.get_command(build_app(sys.argv[1] if len(sys.argv) > 1 else ""))
        use_readers(command)
        gc.freeze()
        gc.enable()
        command(prog_name="gsd")
    except GsdError as error:
        _fail(str(error), error.exit_code)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}." if error.filename else str(error), 1)


def _fail(message: str, exit_code: int) -> None:
    print("gsd: " + "\n".join(printable(line) for line in message.split("\n")), file=sys.stderr)
    sys.exit(exit_code)

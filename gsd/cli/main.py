"""The `gsd` command. Only the module of the command that was asked for is imported."""

import importlib
import io
import os
import sys
from typing import Annotated

import typer

from gsd import __version__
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
        "watch": ["status", "history", "dashboard"],
        "operate": ["skip", "force", "abort", "park", "point", "inhibit", "resume"],
        "track": ["track", "tune"],
        "frame": ["frame"],
    },
    "Files": {"mail": ["send", "get", "dir", "inbox", "outbox"], "replay": ["replay"]},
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


def build_app(only: str | None = None) -> typer.Typer:
    """Every command, or just the one named."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    known = [(panel, module, name) for panel, group in _COMMANDS.items() for module in group for name in group[module]]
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
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # A name may hold what the terminal's locale lacks.
    try:
        build_app(sys.argv[1] if len(sys.argv) > 1 else None)(prog_name="gsd")
    except GsdError as error:
        _fail(str(error), error.exit_code)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}." if error.filename else str(error), 1)


def _fail(message: str, exit_code: int) -> None:
    print("gsd: " + "\n".join(printable(line) for line in message.split("\n")), file=sys.stderr)
    sys.exit(exit_code)

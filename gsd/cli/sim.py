"""`gsd sim`: fake devices on ptys, in real time."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from gsd.rehearsal import fake_devices

sim_command = typer.Typer(help="Serve fake devices on ptys, to try gsd or any other program on.", no_args_is_help=True)

_Link = Annotated[Path, typer.Option("--link", metavar="PATH", help="Where to link the pty.")]


class Controller(StrEnum):
    gs232a = "gs232a"
    gs232b = "gs232b"
    easycomm = "easycomm"


Variant = StrEnum("Variant", {name: name for name in fake_devices.VARIANT_NAMES})  # type: ignore[misc]
_FIRST_VARIANT = next(iter(Variant))


@sim_command.command("ts790")
def _ts790(
    link: _Link, no_swap: Annotated[bool, typer.Option("--no-swap", help="CAT cannot exchange the bands.")] = False
) -> None:
    """A Kenwood TS-790A, at 4800 baud."""
    fake_devices.serve_device("radio", link, swaps_bands=not no_swap)


@sim_command.command("rotor")
def _rotor(
    link: _Link, model: Annotated[Controller, typer.Option("--model", help="Its controller.")] = Controller.gs232a
) -> None:
    """A Yaesu G-5400B, at 9600 baud."""
    fake_devices.serve_device("rotor", link, controller=model.value)


@sim_command.command("tnc")
def _tnc(link: _Link) -> None:
    """A KISS TNC, at 19200 baud, with no satellite to hear."""
    fake_devices.serve_device("tnc", link)


@sim_command.command("station")
def _station(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="For the ptys, the config and the elements.")],
    rise_in: Annotated[
        float, typer.Option("--rise-in", metavar="S", min=-600, max=86400, help="Seconds until the pass.")
    ] = 20,
    variant: Annotated[Variant, typer.Option("--variant", help="Whose habits the satellite has.")] = _FIRST_VARIANT,
    neighbours: Annotated[
        int, typer.Option("--neighbours", metavar="N", min=0, max=9, help="Other stations that share it.")
    ] = 0,
) -> None:
    """All three, with a PACSAT about to rise. Writes DIR/gsd.toml for `gsd run`."""
    fake_devices.serve_station(folder, rise_in, variant.value, neighbours)

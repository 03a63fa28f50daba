"""`gsd study`."""

import inspect
import json
from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from gsd.cli.options import Format, FormatOption
from gsd.cli.output import print_rows
from gsd.cli.study_options import ScenarioFlags
from gsd.errors import GsdError, InputError
from gsd.orbit.site import parse_site
from gsd.study import antenna, contacts, horizon, modem, rate, site, visibility
from gsd.study.scenario import Result, Scenario
from gsd.study.shadowing import Shadowing
from gsd.text import parse_number

study_command = typer.Typer(
    help="Choose a site, an antenna and a bit rate before buying anything.", no_args_is_help=True
)

_Study = Callable[..., Result]
_PLOT_KINDS = (".png", ".svg", ".pdf")
_VisibilityBy = StrEnum("_VisibilityBy", ["latitude", "elevation", "range"])


def _output(
    plot: Annotated[
        Path | None, typer.Option("--plot", metavar="FILE", help="Also draw it, as .png, .svg or .pdf.")
    ] = None,
    format: FormatOption = Format.table,
) -> None:
    """The flags that every study takes."""


def _study(name: str, usual_station: str | None = "base") -> Callable[[_Study], _Study]:
    """Make a command of a function. With a station, its first parameter is the subject, made from the shared flags."""

    def register(study: _Study) -> _Study:
        own = list(inspect.signature(study).parameters.values())[bool(usual_station) :]
        shared = list(inspect.signature(ScenarioFlags).parameters.values()) if usual_station else []

        def command(plot: Path | None, format: Format, **flags: Any) -> None:
            if plot is not None and plot.suffix.lower() not in _PLOT_KINDS:
                raise InputError(f"--plot: {plot} must end in one of {', '.join(_PLOT_KINDS)}.")
            about = ScenarioFlags(**{each.name: flags.pop(each.name) for each in shared})
            _show(study(about.resolve(usual_station), **flags) if usual_station else study(**flags), plot, format)

        parameters = [*own, *shared, *inspect.signature(_output).parameters.values()]
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {each.name: each.annotation for each in parameters}
        study_command.command(name, help=study.__doc__)(command)
        return study

    return register


def _show(result: Result, plot: Path | None, format: Format) -> None:
    if plot is not None:
        try:
            import matplotlib
            from matplotlib.figure import Figure
        except ImportError:
            raise GsdError("--plot needs Matplotlib. Install gsd-station with the extra [study].") from None
        with matplotlib.rc_context(
            {"axes.grid": True, "grid.alpha": 0.3, "axes.axisbelow": True, "legend.fontsize": 9}
        ):
            result.draw(figure := Figure(figsize=(12, 4.8), layout="constrained"))
            figure.savefig(plot, dpi=130)
    if result.single and format is Format.json:
        print(json.dumps(result.rows[0]))
        return
    print_rows(
        result.rows, list(result.rows[0]) if result.rows else [], format, empty="The satellite is never in view."
    )
    if format is Format.table and result.notes:
        print("", *result.notes, sep="\n")


def _numbers(flag: str, text: str, low: float, high: float) -> list[float]:
    numbers = [parse_number(part) for part in text.replace(",", " ").split()]
    good = [each for each in numbers if each is not None and low <= each <= high]
    if not 0 < len(good) == len(numbers) <= 100:
        raise InputError(f"{flag}: {text!r} must be numbers from {low:g} to {high:g}, with commas between them.")
    return good


def _list(flag: str, help: str) -> object:
    return typer.Option(flag, metavar="N,N,…", help=help)


@_study("visibility")
def _visibility(
    scenario: Scenario,
    by: Annotated[_VisibilityBy | None, typer.Option("--by", help="Rows by latitude, or a density.")] = None,
    second: Annotated[str | None, typer.Option("--second", metavar="LAT,LON", help="In view of this site too.")] = None,
) -> Result:
    """The share of time in view, by integration, beside what propagation gives."""
    if by and second:
        raise InputError("Give either --by or --second.")
    return visibility.visibility(scenario, by, parse_site(second) if second else None)


@_study("horizon")
def _horizon(
    scenario: Scenario,
    ranges: Annotated[bool, typer.Option("--ranges", help="Rows of range by elevation and altitude.")] = False,
) -> Result:
    """What the skyline and a designed minimum elevation cost in time."""
    return horizon.horizon(scenario, ranges=ranges)


@_study("contacts")
def _contacts(
    scenario: Scenario,
    masks: Annotated[str | None, _list("--masks", "In degrees. From --min-elevation up, if left out.")] = None,
    max_elevation: Annotated[float, typer.Option("--max-elevation", metavar="DEG", help="Higher is of no use.")] = 90,
) -> Result:
    """Passes a day, their lengths, the waits and the daily volume, by mask."""
    lowest_deg = scenario.horizon.min_elevation_deg
    if not lowest_deg < max_elevation <= 90:
        raise InputError(f"--max-elevation must be above the mask of {lowest_deg:g}°, and at most 90.")
    usual_deg = [lowest_deg, *(each for each in (5, 10, 20, 35) if lowest_deg < each < max_elevation)]
    masks_deg = _numbers("--masks", masks, lowest_deg, max_elevation - 0.01) if masks else usual_deg
    return contacts.contacts(scenario, sorted(masks_deg), max_elevation)


@_study("site")
def _site(
    scenario: Scenario,
    ebn0: Annotated[str, _list("--ebn0", "In dB, with no shadow.")] = "10,20",
    order: Annotated[int, typer.Option("--order", metavar="M", help="Of M-PSK: 2, 4, 8, 16 or 32.")] = 2,
    rice: Annotated[
        str | None, _list("--rice", "The Rice factor, as a polynomial in elevation, constant first.")
    ] = None,
    shadow_mean: Annotated[str | None, _list("--shadow-mean", "Likewise, in nepers.")] = None,
    shadow_spread: Annotated[str | None, _list("--shadow-spread", "Likewise, in dB.")] = None,
) -> Result:
    """The mean bit error rate under shadowing by latitude, and the best latitude."""
    if order not in (2, 4, 8, 16, 32):
        raise InputError("--order must be 2, 4, 8, 16 or 32.")
    given = {
        "rice_factor": ("--rice", rice),
        "mean_np": ("--shadow-mean", shadow_mean),
        "spread_db": ("--shadow-spread", shadow_spread),
    }
    shadowing = Shadowing(
        **{name: tuple(_numbers(flag, text, -1e6, 1e6)) for name, (flag, text) in given.items() if text}
    )
    return site.site(scenario, _numbers("--ebn0", ebn0, -20, 60), order, shadowing)


@_study("antenna", "portable")
def _antenna(
    scenario: Scenario,
    along_pass: Annotated[bool, typer.Option("--along-pass", help="Rows of margin along one pass.")] = False,
) -> Result:
    """The best aim and width of a fixed beam, and whip, turnstile, fixed and tracked antennas in bytes a day."""
    return antenna.antenna(scenario, along_pass=along_pass)


@_study("rate")
def _rate(
    scenario: Scenario,
    patterns: Annotated[
        bool, typer.Option("--patterns", help="Count antenna patterns and noise, not range alone.")
    ] = False,
) -> Result:
    """The best fixed bit rate and starting elevation, and the gain from adapting."""
    return rate.rate(scenario, range_only=not patterns)


@_study("modem", None)
def _modem(
    index: Annotated[str | None, _list("--index", "Modulation indices. The eye takes the first.")] = None,
    baseband: Annotated[
        str, typer.Option("--baseband", metavar="B", help="The discriminator's, over the bit rate.")
    ] = "0.75",
    ebn0: Annotated[str, typer.Option("--ebn0", metavar="DB", help="For the error rates.")] = "11.5",
    eye: Annotated[bool, typer.Option("--eye", help="Simulate eye diagrams instead.")] = False,
    bit_rate: Annotated[int, typer.Option("--bit-rate", metavar="N", min=1200, max=10**7, help="For the eye.")] = 9600,
    bandwidth_khz: Annotated[str, _list("--bandwidth-khz", "IF bandwidths, for the eye.")] = "12,15,30",
    mistuning_hz: Annotated[str, _list("--mistuning-hz", "Tuning errors, for the eye.")] = "0,3000",
    limiter: Annotated[
        bool, typer.Option("--limiter/--no-limiter", help="Ahead of the discriminator, for the eye.")
    ] = True,
) -> Result:
    """Error rates of coherent and discriminator FSK by modulation index, or the eye by bandwidth and mistuning."""
    indices = _numbers("--index", index or ("0.5" if eye else "0.3,0.5,0.6,0.715,0.75,1,1.5"), 0.01, 50)
    if not eye:
        return modem.modem(indices, _numbers("--baseband", baseband, 0.1, 10)[0], _numbers("--ebn0", ebn0, -20, 60)[0])
    bandwidths_khz = _numbers("--bandwidth-khz", bandwidth_khz, bit_rate / 1e4, bit_rate / 10)
    return modem.eyes(
        bit_rate,
        indices[0],
        bandwidths_khz,
        _numbers("--mistuning-hz", mistuning_hz, -5 * bit_rate, 5 * bit_rate),
        limiter=limiter,
    )

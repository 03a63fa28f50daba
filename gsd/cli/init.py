"""`gsd init`."""

import json
import sys
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, TypeVar

import typer
from pydantic import TypeAdapter, ValidationError

from drivers.hamlib import RotorLimits
from drivers.hamlib_daemon import Identity
from drivers.ports import with_scheme
from gsd.api.commands import explain
from gsd.cli.hamlib_survey import ask_rigctld, ask_rotctld
from gsd.cli.output import warn
from gsd.config.imports import Transmitter, read_qth, read_transmitters
from gsd.config.model import Config
from gsd.config.section import CallSign
from gsd.errors import InputError
from gsd.orbit.catalog import load_elements
from gsd.orbit.site import Site, parse_site
from gsd.station.checks import serial_ports
from gsd.station.devices.hamlib_limits import radio_misfits, ranges_within
from gsd.text import parse_number, printable

_T = TypeVar("_T")
_AMATEUR = "https://celestrak.org/NORAD/elements/gp.php?GROUP=amateur&FORMAT=json"


def _option(flag: str, metavar: str, help: str) -> object:
    return typer.Option(flag, metavar=metavar, help=help)


def init_command(
    file: Annotated[Path, typer.Option("--config", "-c", metavar="FILE", help="The config to write.")] = Path(
        "gsd.toml"
    ),
    callsign: Annotated[str | None, _option("--callsign", "CALL", "Yours.")] = None,
    site: Annotated[str | None, _option("--site", "PLACE", "A locator, or LAT,LON[,ALT_M].")] = None,
    qth: Annotated[Path | None, _option("--qth", "FILE", "Take the site from a Gpredict .qth file.")] = None,
    radio: Annotated[str | None, _option("--radio", "PORT", "The TS-790's port, or rigctld's as HOST:PORT.")] = None,
    rotor: Annotated[str | None, _option("--rotor", "PORT", "The GS-232's port, or rotctld's as HOST:PORT.")] = None,
    tnc: Annotated[str | None, _option("--tnc", "PORT", "The KISS TNC's port, or Dire Wolf's as HOST:PORT.")] = None,
    elements: Annotated[
        str | None, _option("--elements", "FILE", "A file or a URL. CelesTrak's amateur group, if left out.")
    ] = None,
    sat: Annotated[str | None, _option("--sat", "SAT", "A name or a catalogue number.")] = None,
    transmitters: Annotated[
        Path | None, _option("--transmitters", "FILE", "Take its frequencies from SatNOGS records.")
    ] = None,
    downlink: Annotated[str | None, _option("--downlink-mhz", "MHZ", "The satellite's downlink.")] = None,
    uplink: Annotated[str | None, _option("--uplink-mhz", "MHZ", "Its uplink, if you will send to it.")] = None,
    pacsat: Annotated[
        str | None, _option("--pacsat", "CALL", "If it is a PACSAT, its call without -11 or -12.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing file.")] = False,
) -> None:
    """Write a config that only receives. On a terminal it asks for whatever the flags leave out."""
    if file.exists() and not force:
        raise InputError(f"{file} exists. Name another with -c FILE, or replace it with --force.")
    call = _answer(callsign, "--callsign", "Your call sign", _call, "N0CALL")
    place = Site(*read_qth(qth)) if qth else _answer(site, "--site", "Your locator, or LAT,LON[,ALT_M]", parse_site)
    known_ports = serial_ports()
    if None in (radio, rotor, tnc):
        listed = "".join(f"\n  {number}  {port}" for number, port in enumerate(known_ports, 1))
        print(f"Serial ports:{listed or ' none found'}", file=sys.stderr)

    def port(text: str) -> str:
        if text.isdecimal() and 1 <= int(text) <= len(known_ports):
            return known_ports[int(text) - 1]
        if text.isdecimal() and not 1024 <= int(text) <= 65535:
            raise InputError(f"there is no port {text} in the list.")
        text = with_scheme(f":{text}" if text.isdecimal() else text)
        return text if not text or "://" in text else str(Path(text).absolute())

    ports = [
        _answer(given, f"--{name}", f"The {name}'s port: a number, a path or HOST:PORT; Enter for none", port, "")
        for name, given in (("radio", radio), ("rotor", rotor), ("tnc", tnc))
    ]
    source = _AMATEUR if elements is None else elements if "://" in elements else str(Path(elements).absolute())
    name, norad_id = _answer(
        sat, "--sat", "A satellite's name or catalogue number", lambda text: _satellite(text, source), "25544"
    )
    link = _transmitter(transmitters, norad_id) if transmitters else None
    if link is None and norad_id == 25544 and downlink is None:
        link = Transmitter("the packet digipeater", 145.825, 145.825, "FM", 1200)
    downlink_mhz = (
        link.downlink_mhz
        if link and not downlink
        else _answer(downlink, "--downlink-mhz", "Its downlink in MHz", _megahertz)
    )
    uplink_mhz = (
        link.uplink_mhz
        if link and not uplink
        else _answer(
            uplink,
            "--uplink-mhz",
            "Its uplink in MHz; Enter for none",
            lambda text: _megahertz(text) if text else None,
            "",
        )
    )

    satellite: list[tuple[str, object, str]] = [
        ("name", name, ""),
        ("norad_id", norad_id, ""),
        ("downlink_mhz", downlink_mhz, printable(link.description) if link else ""),
        ("uplink_mhz", uplink_mhz, ""),
        ("modulation", link.modulation if link else None, ""),
        ("bit_rate", link.bit_rate if link else None, ""),
    ]
    identity = ask_rigctld(ports[0]) if "://" in ports[0] else None
    devices = _radio_text(ports[0], identity.name if identity else ""), _rotor_text(ports[1]), _tnc_text(ports[2])
    text = _text(call, place, source, devices, satellite, uplink_mhz, pacsat and _call(pacsat).partition("-")[0])
    try:
        config = Config.model_validate(tomllib.loads(text))
    except ValidationError as error:
        raise InputError(f"Nothing is written. {explain(error)}") from None
    for misfit in radio_misfits(config, identity, identity) if identity else ():
        warn(misfit)
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(text, encoding="utf-8")
    flag = "" if file == Path("gsd.toml") else f" -c {file}"
    print(
        f"Wrote {file}. It does not transmit until you set transmit_bands_mhz in it.\nNext: "
        f"gsd check{flag}, gsd selftest{flag}, gsd run{flag}"
    )


def _answer(given: str | None, flag: str, question: str, read: Callable[[str], _T], default: str | None = None) -> _T:
    while given is None and sys.stdin.isatty():
        try:
            return read(typer.prompt(question, default, show_default=bool(default), err=True).strip())
        except InputError as error:
            print(f"  {printable(str(error))}", file=sys.stderr)
    if (text := default if given is None else given) is None:
        raise InputError(f"Give {flag}: {question[:1].lower()}{question[1:]}.")
    try:
        return read(text.strip())
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None


def _call(text: str) -> str:
    try:
        return TypeAdapter[str](CallSign).validate_python(text)
    except ValidationError as error:
        raise InputError(explain(error)) from None


def _megahertz(text: str) -> float:
    if (number := parse_number(text)) is None or not 1 <= number < 300_000:
        raise InputError(f"{text!r} is not a frequency in MHz, such as 435.103.")
    return number


def _satellite(text: str, source: str) -> tuple[str | None, int | None]:
    if "://" not in source:
        elements = load_elements(source).find(text)
        return elements.name[:64], elements.norad_id
    if text.upper() in ("ISS", "25544"):
        return "ISS", 25544
    return (None, int(text)) if text.isdecimal() else (text, None)


def _transmitter(path: Path, norad_id: int | None) -> Transmitter:
    records = read_transmitters(path)
    if norad_id not in records:
        listed = ", ".join(map(str, list(records)[:12])) or "none"
        raise InputError(
            f"{path} has no living downlink of that satellite. Give --sat one of its catalogue numbers: {listed}."
        )
    for other in records[norad_id][1:]:
        print(
            printable(f"Also listed, and not taken: {other.description}, {other.downlink_mhz:g} MHz"), file=sys.stderr
        )
    return records[norad_id][0]


def _line(key: str, value: object, comment: str = "") -> str:
    setting = f"{key} = {json.dumps(value, ensure_ascii=False)}"
    return "" if value is None else f"{setting:<36} # {comment}\n" if comment else f"{setting}\n"


def _radio_text(port: str, model: str) -> str:
    driver = "rigctld" if "://" in port else "ts790" if port else "fixed"
    return _line("driver", driver, "ts790, rigctld, or fixed for no CAT") + _line("port", port or None, model)


def _rotor_text(port: str) -> str:
    if not port:
        return ""
    text = "\n[rotor]\n" + _line("driver", "rotctld" if "://" in port else "gs232", "gs232, easycomm or rotctld")
    if "://" not in port:
        return (
            text
            + _line("port", port)
            + _line("azimuth_range_deg", [-180, 180], "from stop to stop; a G-5500 is [0, 450]")
            + _line("elevation_range_deg", [0, 180])
            + _line("controller_zero", "stop", "stop or north; `gsd selftest` tells")
        )
    limits = ask_rotctld(port) or RotorLimits(Identity())
    azimuth_deg, elevation_deg = ranges_within(limits)
    return (
        text
        + _line("port", port, limits.identity.name)
        + f"# rotctld takes {limits}. The rotor itself may turn less.\n" * limits.known
        + _line("azimuth_range_deg", azimuth_deg, "compass bearings from stop to stop")
        + _line("elevation_range_deg", elevation_deg)
    )


def _tnc_text(port: str) -> str:
    words = '# enter_kiss = ["KISS ON", "RESTART"]  # for a TNC-2 that starts in command mode\n'
    return "\n[tnc]\n" + _line("port", port) + words * ("://" not in port) if port else ""


def _text(
    call: str,
    site: Site,
    source: str,
    devices: tuple[str, str, str],
    satellite: list[tuple[str, object, str]],
    uplink_mhz: float | None,
    pacsat: str | None,
) -> str:
    radio, rotor, tnc = devices
    band_mhz = [round(uplink_mhz - 0.02, 3), round(uplink_mhz + 0.02, 3)] if uplink_mhz else [145.8, 146.0]
    text = "# After a change, run `gsd check`. docs/configuration.md lists every key.\n\n[station]\n" + _line(
        "callsign", call
    )
    text += _line("latitude_deg", round(site.latitude_deg, 4), "north is positive") + _line(
        "longitude_deg", round(site.longitude_deg, 4), "east is positive"
    )
    text += _line("altitude_m", site.altitude_m) + "\n[elements]\n" + _line("sources", [source]) + "\n[radio]\n"
    text += radio
    text += (
        "# Nothing is sent until you take the # off the next line. "
        f"Name only what your licence and your preamp allow.\n# transmit_bands_mhz = [{band_mhz}]\n"
    )
    text += rotor + tnc
    calls = f'pacsat = {{ broadcast = "{pacsat or "CALL"}-11", bbs = "{pacsat or "CALL"}-12" }}'
    return (
        text
        + "\n[[satellite]]\n"
        + "".join(_line(*each) for each in satellite)
        + (f"{calls}\n" if pacsat else f"# {calls}  # if it stores files\n")
    )

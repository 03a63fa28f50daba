"""`gsd init`."""

import contextlib
import dataclasses
import json
import math
import re
import sys
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, NamedTuple, TypeVar

import typer
from pydantic import ValidationError

from drivers.hamlib import RotorLimits
from drivers.hamlib_daemon import Identity
from drivers.ports import with_scheme
from gsd.api.commands import explain
from gsd.catalogue.sources import NONE
from gsd.cli.hamlib_survey import ask_rigctld, ask_rotctld
from gsd.cli.output import warn
from gsd.cli.satellites import CatalogueOption, TransmitterOption, choose, load_catalogue, report
from gsd.config.editing import entry_text, write_config
from gsd.config.imports import read_qth
from gsd.config.model import Config
from gsd.config.satellite import SatelliteConfig
from gsd.errors import InputError
from gsd.orbit.catalog import load_elements
from gsd.orbit.site import Site, parse_site
from gsd.paths import state_directory
from gsd.satellite_names import WELL_KNOWN, well_known_number
from gsd.station.adding import entry_settings
from gsd.station.checks import DOPPLER_SHARE, serial_ports
from gsd.station.devices.hamlib_limits import radio_misfits, ranges_within
from gsd.text import printable
from gsd.typed.call_signs import read_call_sign
from gsd.typed.quantities import read_quantity, satellite_mhz

_T = TypeVar("_T")
_AMATEUR = "https://celestrak.org/NORAD/elements/gp.php?GROUP=amateur&FORMAT=json"


_DEVICES = {
    "radio": "rigctld's HOST:PORT, often localhost:4532, or a TS-790's",
    "rotor": "rotctld's HOST:PORT, often localhost:4533, or a GS-232's",
    "tnc": "Dire Wolf's HOST:PORT, often localhost:8001, or a KISS TNC's",
}


def _option(flag: str, metavar: str, help: str) -> object:
    return typer.Option(flag, metavar=metavar, help=help)


def init_command(
    satellites: Annotated[list[str] | None, typer.Argument(metavar="[SAT]...", help="The same as --sat.")] = None,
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
    sat: Annotated[list[str] | None, _option("--sat", "SAT", "A name or a catalogue number. May be repeated.")] = None,
    transmitter: TransmitterOption = None,
    catalogue: CatalogueOption = None,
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
    call = _answer(callsign, "--callsign", "Your call sign", read_call_sign, "N0CALL")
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
        text = with_scheme(f":{text}" if text.isdecimal() else re.sub(r"^([\w.-]+)[ :]+(\d{4,5})$", r"\1:\2", text))
        return text if not text or "://" in text else str(Path(text).absolute())

    ports = [
        _answer(given, f"--{name}", f"The {name}: {_DEVICES[name]} serial port; Enter for none", port, "")
        for name, given in (("radio", radio), ("rotor", rotor), ("tnc", tnc))
    ]
    source = _AMATEUR if elements is None else elements if "://" in elements else str(Path(elements).absolute())
    by_hand = _ByHand(downlink, uplink, pacsat)
    sources = [*(catalogue or ()), *([str(transmitters)] if transmitters else ())]
    names = [*_names(",".join(satellites or ())), *(sat or ())]
    entries, news = _entries(names, transmitter, by_hand, sources, source, has_tnc=bool(ports[2]))
    identity, in_data_mode = (ask_rigctld(ports[0]) if "://" in ports[0] else None) or (None, False)
    radio_text = _radio_text(ports[0], identity.name if identity else "", in_data_mode)
    devices = radio_text, _rotor_text(ports[1]), _tnc_text(ports[2])
    text = _text(call, place, source, devices, entries)
    try:
        config = Config.model_validate(tomllib.loads(text))
    except ValidationError as error:
        raise InputError(f"Nothing is written. {explain(error)}") from None
    for misfit in radio_misfits(config, identity, identity) if identity else ():
        warn(misfit)
    for path in (*ports, source):
        if path and "://" not in path and not Path(path).exists():
            warn(f"{path} does not exist.")
    if ports[0] and "://" not in ports[0]:
        news.append("A radio on a serial port is taken to be a TS-790. Any other needs rigctld: see docs/radios.md.")
    write_config(file, text)
    for each in news:
        print(each)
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


def _megahertz(text: str) -> float:
    return satellite_mhz(read_quantity(text, "mhz"))


class _ByHand(NamedTuple):
    downlink: str | None
    uplink: str | None
    pacsat: str | None

    def settings(self) -> dict[str, object]:
        settings: dict[str, object] = {}
        for key, text in (("downlink_mhz", self.downlink), ("uplink_mhz", self.uplink)):
            if text:
                settings[key] = _answer(text, f"--{key.replace('_', '-')}", "", _megahertz)
        if call := self.pacsat and read_call_sign(self.pacsat).partition("-")[0]:
            settings |= {"traffic": "data", "pacsat": {"broadcast": f"{call}-11", "bbs": f"{call}-12"}}
        return settings


def _entries(
    names: list[str], wanted: str | None, by_hand: _ByHand, sources: list[str], elements: str, *, has_tnc: bool
) -> tuple[list[dict[str, object]], list[str]]:
    """The settings of each, and what to tell of them."""
    question = "Satellites, by name or number, with commas between; Enter for the ISS's digipeater"
    names = names or _answer(None, "--sat", question, _names, "")
    if not names:
        names, wanted, sources = ["ISS"], wanted or "APRS", sources or [NONE]
    if len(names) > 1 and any(by_hand):
        raise InputError("--downlink-mhz, --uplink-mhz and --pacsat are for one satellite. `gsd add` adds the others.")
    if by_hand.downlink and sources in ([], [NONE]):
        return [_unlisted(names[0], by_hand, elements)], []
    known = load_catalogue(sources, state_directory(None))
    entries: list[dict[str, object]] = []
    news = []
    for name in names:
        asked = name
        if not known.called(name):
            with contextlib.suppress(InputError):
                # The element file may have a name that the catalogue lacks.
                asked = str(_in_elements(name, elements).get("norad_id", name))
        if not known.called(asked):
            try:
                known.find(name)
            except InputError as error:
                if not (by_hand.downlink or sys.stdin.isatty()):
                    raise InputError(f"{error} For one that is not listed, give --downlink-mhz.") from None
                warn(str(error))
            entries.append(_unlisted(name, by_hand, elements))
            continue
        choice = choose(known, asked, wanted, has_tnc)
        if by_hand.pacsat or (sources[-1:] and Path(sources[-1]).is_file()):
            choice = dataclasses.replace(choice, was_named=True)
        held = [SatelliteConfig.model_validate(each) for each in entries]
        if not choice.held_in(held):
            entries.append(entry_settings(choice, held) | by_hand.settings())
            if entries[-1]["name"] == str(choice.satellite.norad_id):
                del entries[-1]["name"]
            news.append(report(choice, entries[-1].get("name", name)))
    return entries, news


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def _in_elements(name: str, source: str) -> dict[str, object]:
    if "://" not in source:
        elements = load_elements(source).find(name)
        return {"name": elements.name[:64], "norad_id": elements.norad_id}
    if number := well_known_number(name) or (int(name) if name.isdecimal() else None):
        return ({"name": WELL_KNOWN[number][0]} if number in WELL_KNOWN else {}) | {"norad_id": number}
    return {"name": name}


def _unlisted(name: str, by_hand: _ByHand, elements: str) -> dict[str, object]:
    def checked(text: str) -> str:
        return text and str(_megahertz(text))

    settings = _in_elements(name, elements)
    downlink = _answer(by_hand.downlink, "--downlink-mhz", "Its downlink in MHz", lambda text: str(_megahertz(text)))
    uplink = _answer(by_hand.uplink, "--uplink-mhz", "Its uplink in MHz; Enter for none", checked, "")
    return settings | _ByHand(downlink, uplink, by_hand.pacsat).settings()


def _line(key: str, value: object, comment: str = "") -> str:
    setting = f"{key} = {json.dumps(value, ensure_ascii=False)}"
    return "" if value is None else f"{setting:<36} # {comment}\n" if comment else f"{setting}\n"


def _radio_text(port: str, model: str, in_data_mode: bool) -> str:
    driver = "rigctld" if "://" in port else "ts790" if port else "fixed"
    text = _line("driver", driver, "ts790, rigctld, or fixed for no CAT") + _line("port", port or None, model)
    # Voice takes the radio out of its data mode, and a daemon that starts after that could not know of it.
    data_mode = _line("data_mode", True, "FM-D or PKT for frames; voice never uses it")
    return text + (data_mode if in_data_mode else f"# {data_mode}" * (driver == "rigctld"))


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


def _uplink_bands_mhz(entries: list[dict[str, object]]) -> list[list[float]]:
    """Each passband with its Doppler and a kilohertz to spare. Much more would reach outside the amateur band."""
    bands = set()
    for each in entries:
        if isinstance(mhz := each.get("uplink_mhz"), float):
            spare_khz = math.ceil(float(str(each.get("passband_khz", 0))) / 2 + mhz * 1e3 * DOPPLER_SHARE) + 1
            bands.add((round(mhz - spare_khz / 1e3, 4), round(mhz + spare_khz / 1e3, 4)))
    return [list(band) for band in sorted(bands)]


def _text(
    call: str,
    site: Site,
    source: str,
    devices: tuple[str, str, str],
    entries: list[dict[str, object]],
) -> str:
    radio, rotor, tnc = devices
    bands_mhz = _uplink_bands_mhz(entries)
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
        f"Name only what your licence and your preamp allow.\n# transmit_bands_mhz = {bands_mhz or [[145.8, 146.0]]}\n"
    )
    text += rotor + tnc + "\n[schedule]\n" + _line("objective", "fair", "or bytes, to move the most data")
    return text + "".join(map(entry_text, entries))

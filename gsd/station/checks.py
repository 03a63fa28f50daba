"""What is wrong with a config beyond its own keys: files that it names, satellites, ports. No device is touched."""

import contextlib
import copy
import difflib
import math
import os
import shutil
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from drivers.ts790 import BANDS_MHZ
from gsd.clock import SystemClock
from gsd.config.model import Config
from gsd.config.satellite import SatelliteConfig
from gsd.config.services import is_loopback, split_address
from gsd.errors import InputError
from gsd.identify.candidates import station_catalog
from gsd.link.antennas import read_pattern
from gsd.orbit.catalog import Catalog
from gsd.orbit.earth import DAY_S, EQUATOR_RADIUS_KM
from gsd.orbit.geometry import LIGHT_KM_S
from gsd.orbit.library import ElementLibrary
from gsd.orbit.site import horizon_of
from gsd.station.devices.interlock import in_transmit_band, may_tune_uplink, standing_reasons
from gsd.station.planning import known_satellites

# Doppler moves an uplink to a low orbit by up to this share.
DOPPLER_SHARE = 27e-6
_MU_KM3_S2, _EARTH_RAD_S = 398_600.44, 7.292115e-5


def fatal_problems(config: Config, state_dir: Path, library: ElementLibrary | None = None) -> list[str]:
    """The daemon does not start with any of these. What may mend itself, such as an absent device, is not here."""
    return _fatal_problems(config, _library(config, state_dir, library))


def _fatal_problems(config: Config, library: ElementLibrary) -> list[str]:
    problems = list(_file_problems(config))
    if not config.satellite:
        problems.append("there is no [[satellite]]. Add one, with its name and downlink_mhz.")
    # One satellite that drops out of a file must not stop the station at its next restart.
    # Nor must candidates that have yet to appear.
    waiting = any(each.candidates for each in config.satellite)
    if len(missing := _missing(config, library)) == len(config.satellite) and not waiting:
        problems += [source.error for source in library.sources if source.error] or missing
    return problems


def examine(config: Config, state_dir: Path) -> tuple[list[str], list[str]]:
    """Problems, and things worth knowing."""
    library = _library(config, state_dir)
    errors = [source.error for source in library.sources if source.error]
    problems = [*_fatal_problems(config, library), *errors, *(_missing(config, library) if library.catalog else ())]
    problems += [*_port_problems(config), *_program_problems(config), *_link_problems(config, library.catalog)]
    problems += _decoder_problems(config)
    notes = [*library.catalog.problems[:5], *_service_notes(config)]
    if reasons := standing_reasons(config):
        notes.append(f"The station will only receive: {'; '.join(reasons)}.")
    elif config.tnc and "://" in config.tnc.port and config.tnc.feedback != "none" and not config.tnc.restart:
        notes.append(
            "A software modem that stalls sends what it holds when it wakes, even after the pass. "
            "If it reports its queue, as Dire Wolf does, set tnc.restart to have it ended first. See docs/radios.md."
        )
    known = known_satellites(config, library.catalog)
    for satellite in config.satellite:
        elements = next((found for each, found in known if each is satellite), None)
        if elements and (age_days := elements.age_days(SystemClock().utc_s())) > config.elements.warn_age_days:
            notes.append(f"The elements of {satellite.label} are {age_days:.0f} days from today. Get new ones.")
        notes += entry_notes(config, satellite)
    return list(dict.fromkeys(problems)), notes


def _service_notes(config: Config) -> Iterator[str]:
    shared = not is_loopback(config.mqtt.address[0])
    lacks = (
        (config.mqtt.home_assistant, "MQTT 5, which Home Assistant needs from 2027.1"),
        (shared, "TLS, access rules, MQTT 5 and persistent sessions, which clients on other machines may need"),
    )
    for needed, what in lacks:
        if needed and config.mqtt.url is None:
            yield f"The embedded broker lacks {what}. For that, install Mosquitto and name it as mqtt.url."
    if not is_loopback(split_address(config.web.listen)[0]) and not config.web.cert_file:
        yield "The page's secret crosses the network in the clear. For TLS, give web.cert_file and web.key_file."


def entry_notes(config: Config, satellite: SatelliteConfig) -> Iterator[str]:
    radio = config.for_entry(satellite).radio
    for link, mhz, shift_mhz in (
        ("downlink", satellite.downlink_mhz, radio.downlink_transverter_mhz),
        ("uplink", satellite.uplink_mhz, radio.uplink_transverter_mhz),
    ):
        if radio.driver == "ts790" and mhz and not any(low <= mhz - shift_mhz <= high for low, high in BANDS_MHZ):
            yield (
                f"{satellite.label}: {mhz:g} MHz is outside the bands of an unmodified TS-790. "
                f"With a converter, give the entry {link}_transverter_mhz."
            )
    if not satellite.is_by_ear and not satellite.files and not config.hears_frames_of(satellite):
        yield f"{satellite.label}: to hear its frames, add a [tnc] or a [satellite.modem]. See docs/telemetry.md."
    if satellite.is_by_ear and satellite.uplink_mhz and not may_tune_uplink(radio, satellite):
        yield (
            f"{satellite.label}: its uplink of {satellite.uplink_mhz:g} MHz is outside radio.transmit_bands_mhz, "
            "wholly or in part, so only the receiver is tuned."
        )


def _doppler_share(satellite: SatelliteConfig, catalog: Catalog) -> float:
    """The most by which Doppler moves a frequency."""
    try:
        omm = catalog.find(satellite.key).to_omm()
    except InputError:
        return DOPPLER_SHARE
    # The range changes no faster than the satellite moves against the turning Earth, seen across the Earth's radius.
    motion, eccentricity = float(omm["MEAN_MOTION"]) * math.tau / DAY_S, float(omm["ECCENTRICITY"])
    axis_km, root = (_MU_KM3_S2 / motion**2) ** (1 / 3), math.sqrt(1 - eccentricity**2)
    cosine = math.cos(math.radians(float(omm["INCLINATION"])))
    turning = max(
        math.sqrt(max(rate**2 + _EARTH_RAD_S**2 - 2 * rate * _EARTH_RAD_S * cosine, 0))
        for rate in (motion * (1 + way * eccentricity) ** 2 / root**3 for way in (-1, 1))
    )
    return min((turning * EQUATOR_RADIUS_KM * 1.02 + motion * axis_km * eccentricity / root) / LIGHT_KM_S, 4e-5)


def serial_ports() -> list[str]:
    """By the names that stay the same when they are plugged in again, where there are such."""
    from serial.tools.list_ports import comports

    stable = {
        os.path.realpath(path): str(path)
        for folder in ("by-path", "by-id")
        for path in Path("/dev/serial", folder).glob("*")
    }
    return sorted(
        {*stable.values(), *(port.device for port in comports() if port.device not in stable and port.hwid != "n/a")}
    )


def _library(config: Config, state_dir: Path, library: ElementLibrary | None = None) -> ElementLibrary:
    """A `library` that is given is loaded, and else left as it is."""
    library = library or ElementLibrary(config.elements, state_dir, SystemClock())
    library.load()
    library = copy.copy(library)
    library.catalog = station_catalog(config, library.catalog, state_dir, SystemClock().utc_s())
    return library


def _missing(config: Config, library: ElementLibrary) -> list[str]:
    sources = config.elements.sources
    if not sources and not library.catalog:
        return ["elements.sources is empty. Name a file or a URL."] * len(config.satellite)
    if any("://" in each.name and not each.satellites for each in library.sources):
        return []  # It may be in what has yet to be downloaded.
    return list(_failures([partial(library.catalog.find, each.key) for each in config.satellite]))


def _file_problems(config: Config) -> Iterator[str]:
    antennas = (config.uplink.antenna, config.downlink.antenna, *(each.link for each in config.satellite))
    patterns = [partial(read_pattern, each.pattern_file) for each in antennas if each and each.pattern_file]
    return _failures(
        [
            partial(horizon_of, config.station),
            config.mqtt.password,
            config.web.secret,
            config.mqtt.tls_context,
            config.web.tls_context,
            *patterns,
        ]
    )


def _failures(attempts: list[Callable[[], object]]) -> Iterator[str]:
    for attempt in attempts:
        try:
            attempt()
        except InputError as error:
            yield str(error)


def _port_problems(config: Config) -> Iterator[str]:
    for setting, port in config.ports.items():
        if "://" in port:
            continue
        if not Path(port).exists():
            yield (
                f"{setting}: {port} does not exist. Is it plugged in? Serial ports here: "
                f"{', '.join(serial_ports()) or 'none'}."
            )
        elif not os.access(port, os.R_OK | os.W_OK):
            yield f"{setting}: this user may not open {port}. Add it to the port's group, often dialout."


def _program_problems(config: Config) -> Iterator[str]:
    programs = {f"hooks.{name}": getattr(config.hooks, name) for name in ("rise", "set", "file")}
    programs |= {f"energy.{name}": getattr(config.energy, name) for name in ("power_on", "power_off") if config.energy}
    programs |= {"tnc.restart": config.tnc.restart} if config.tnc else {}
    programs |= {f"modem.command of {each.label}": each.modem.command for each in config.satellite if each.modem}
    for setting, command in programs.items():
        if command and not shutil.which(command[0]):
            yield (
                f"{setting}: {command[0]!r} is not a program. "
                "Give its full path, and each argument as an item of its own."
            )


def _decoder_problems(config: Config) -> Iterator[str]:
    from gsd.telemetry.decoder import Decoder, DecoderError

    for each in config.satellite:
        try:
            with contextlib.closing(Decoder(each.decoder or "")) as decoder:
                declared = decoder.load() if each.decoder else []
        except DecoderError as error:
            yield f"{each.label}: {error}"
            continue
        # A list's items are named after it.
        stems = tuple(name.partition("___")[0] + "_" for name in declared)
        for name in (limit.field for limit in each.limit):
            if declared and name not in declared and not name.startswith(stems):
                near = " or ".join(difflib.get_close_matches(name, declared, 3, 0))
                yield f"{each.label}: a limit is on {name!r}, and the decoder has no such field. Did you mean {near}?"


def _link_problems(config: Config, catalog: Catalog) -> Iterator[str]:
    for satellite in config.satellite:
        if satellite.is_by_ear:
            continue
        if (mhz := satellite.uplink_mhz) and config.radio.transmit_bands_mhz:
            shift = _doppler_share(satellite, catalog) * (config.radio.driver != "fixed" and config.radio.tune_uplink)
            if not all(
                in_transmit_band(config.radio.transmit_bands_mhz, mhz * 1e6 * (1 + way * shift)) for way in (-1, 1)
            ):
                yield (
                    f"{satellite.label}: its uplink of {mhz:g} MHz, with Doppler, is not within "
                    "radio.transmit_bands_mhz."
                )
        fastest = max(mode.data_rate for mode in satellite.all_modes)
        if config.tnc and not satellite.modem and "://" not in config.tnc.port and config.tnc.baud < 1.4 * fastest:
            yield (
                f"tnc.baud: {config.tnc.baud} is too slow for {satellite.label}'s {fastest} bit/s. "
                f"Use {2 * fastest} or more."
            )
        if satellite.files and not config.hears_frames_of(satellite):
            yield f"{satellite.label} moves files, and there is no [tnc] or [satellite.modem] to hear it."

"""The models, by name."""

from sim.radios.icom import Icom
from sim.radios.kenwood import Ts2000
from sim.radios.panel import Model, Panel
from sim.radios.yaesu import Ft817, Ft847

MODELS: dict[str, tuple[type[Panel], Model]] = {
    "IC-9700": (Icom, Model(3081, 38400, "FM-D", True, 0xA2, ("1a07*",))),
    "IC-910": (Icom, Model(3044, 19200, "FM", True, 0x60, ("07d2*", "0f", "165*", "18*", "1a06*", "2*"), echoes=True)),
    "IC-705": (Icom, Model(3085, 19200, "FM-D", False, 0xA4, ("07d*", "165*", "1a07*"))),
    "FT-847": (Ft847, Model(1001, 57600, "FM", True, lacks=("mode 0a", "mode 0c"), stop_bits=2)),
    "FT-817": (Ft817, Model(1020, 38400, "FM-D", False, stop_bits=2)),
    "TS-2000": (Ts2000, Model(2014, 57600, "FM", True)),
}


def transceiver(name: str, *, satellite_mode: bool = False) -> Panel:
    family, model = MODELS[name]
    return family(model, satellite_mode=satellite_mode)

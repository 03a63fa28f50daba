"""Faults of the devices. Each lasts for as long as its `with` block."""

import contextlib
from collections.abc import Iterator
from typing import cast, get_args

from sim.ts790 import Ts790
from sim.wire import Trouble
from sim.world import World

_DEVICES = ("radio", "rotor", "tnc")
DEVICE_FAULTS = (
    *(f"{device}-{trouble}" for device in _DEVICES for trouble in ("unplugged", *get_args(Trouble))),
    "rotor-stalled",
    "radio-dial",
    "tnc-reset",
    "tnc-stalled",
)


@contextlib.contextmanager
def device_fault(world: World, name: str) -> Iterator[None]:
    which, _, trouble = name.partition("-")
    device = world.radio if which == "radio" else world.tnc if which == "tnc" else world.rotor
    with contextlib.ExitStack() as afterwards:
        if device is None:
            pass
        elif trouble == "unplugged":
            device.wire.unplug()
            device.reset()
            afterwards.callback(device.wire.plug)
        elif trouble == "stalled" and not isinstance(device, Ts790):
            device.stall(True)
            afterwards.callback(device.stall, False)
        elif trouble == "dial":
            side = world.chance.choice([world.radio.main, world.radio.sub])
            world.radio.turn_dial(side, world.chance.choice([-1, 1]) * world.chance.randrange(3000, 20_000, 100))
        elif trouble == "reset":
            device.reset()
        else:
            device.wire.trouble = cast(Trouble, trouble)
            afterwards.callback(setattr, device.wire, "trouble", None)
        yield

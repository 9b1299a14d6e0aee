"""What has to be said of a board for the relay to be built for it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from .devices import Device
from .parts import Budget, new_platform, part_of

__all__ = ["BAUDS", "Board", "Budget"]

#: The rates at which a host looks for a board, the likeliest first.
BAUDS = (2_000_000, 1_000_000, 115_200, 3_000_000, 921_600, 1_500_000, 500_000, 460_800, 230_400)
_FROM_PLATFORM: Any = None


@dataclass(frozen=True, kw_only=True)
class Board:
    """A board, and where the relay meets it.

    A pin is `connector_number:pin`, or the FPGA's own name for it.
    """

    name: str
    #: An Amaranth platform class, or one of `amaranth_boards` as `module.Class`. That gives the
    #: FPGA, the oscillator, the UART, the LEDs, the buttons and the headers.
    platform: str | type
    #: Attributes of that class which list more resources, such as those of a snap-off part.
    extra_resources: tuple[str, ...] = ()
    device: Device = _FROM_PLATFORM
    #: The resource that feeds the PLL, if it is not the platform's `default_clk`.
    oscillator: str | None = None
    #: The relay's clock, which the PLL must make exactly.
    clock_hz: int
    baud: int
    #: The FPGA's `rx` and `tx` pins, if they are not those of the platform's `uart`.
    uart: Mapping[str, str] | None = None
    #: Whether a build has distance zones if none are asked for. Unless told, it has on an ECP5.
    distance: bool = _FROM_PLATFORM
    budget: Budget = _FROM_PLATFORM
    #: The most sets of samples that its fault recorder has memory for. It has at least one bank.
    record_sets: int = 1024
    #: The pin of each of the relay's signals. A board with no converter has no `adc_` signals.
    headers: Mapping[str, str]
    #: Likewise for the module of an Ethernet PHY, if the board has room for the process bus.
    phy: Mapping[str, str] | None = None
    #: What shows each output: the number of a `led` resource, or a part of another as in
    #: `rgb_led_0.r`. `trip` is any of the four.
    leds: Mapping[str, int | str] = field(default_factory=dict)
    #: The number of the `button` resource that starts the test fault, if there is one.
    button: int | None = None
    #: What the board needs driven high: `resource.subsignal`, or a pin.
    held_high: tuple[str, ...] = ()
    #: The board's name to `openFPGALoader --board`, and any more words for that command.
    loader_name: str | None = None
    loader_options: tuple[str, ...] = ()
    #: Whether `iceprog` can program it too.
    iceprog: bool = False
    #: The `FILE.py:NAME` by which a command line named it.
    reference: str | None = field(default=None, compare=False, repr=False)
    #: What was taken from the platform. A copy with another platform takes it again.
    _taken: tuple[object, ...] = field(default=(), compare=False, repr=False)

    def __post_init__(self) -> None:
        unstated = [
            name for name in ("device", "budget") if getattr(self, name) in (None, *self._taken)
        ]
        if unstated:
            device, budget = part_of(new_platform(self.platform))
            found = {"device": device, "budget": budget}
            for name in unstated:
                object.__setattr__(self, name, found[name])
            object.__setattr__(self, "_taken", tuple(found[name] for name in unstated))
        if self.distance is None:
            object.__setattr__(self, "distance", self.device.family == "ecp5")

"""The scheduling that every core is written on.

A datapath is a function of `Wire`s. Each wire knows on which clocks after a sample enters it
holds that sample's value, so paths of unequal length line up by themselves, and latency is the
time of the last wire. `dot`, `iterate` and `each` choose between pipelining and folding, and
`sequenced/` makes a program of the same function.
"""

from .checks import DatapathError
from .history import History, delay
from .memory import READ_CLOCKS, look_up, periodic, ram, read, write
from .multiply import add_or_subtract, dot, limbs, multiply, scale, scale_at_once, total
from .registers import channel_register, common_register
from .schedule import Flow, part
from .sharing import Step, Sweep, Wires, each, each_named, iterate
from .wire import Wire, choose, combine, fitting, join, maximum, minimum, signed_sample

__all__ = [
    "READ_CLOCKS",
    "DatapathError",
    "Flow",
    "History",
    "Step",
    "Sweep",
    "Wire",
    "Wires",
    "add_or_subtract",
    "channel_register",
    "choose",
    "combine",
    "common_register",
    "delay",
    "dot",
    "each",
    "each_named",
    "fitting",
    "iterate",
    "join",
    "limbs",
    "look_up",
    "maximum",
    "minimum",
    "multiply",
    "part",
    "periodic",
    "ram",
    "read",
    "scale",
    "scale_at_once",
    "signed_sample",
    "total",
    "write",
]

"""The order of the channels in a relay's set of samples."""

import re
from collections.abc import Sequence

CHANNELS = ("IA", "IB", "IC", "IN", "VA", "VB", "VC", "VN")
CHANNELS_PER_SET = len(CHANNELS)
#: Positions in a set.
CURRENTS = tuple(CHANNELS.index(f"I{phase}") for phase in "ABC")
VOLTAGES = tuple(CHANNELS.index(f"V{phase}") for phase in "ABC")
RESIDUAL = CHANNELS.index("IN")
#: The same, by the name of the group.
PHASES = {"currents": CURRENTS, "voltages": VOLTAGES}
RESIDUALS = {"currents": RESIDUAL, "voltages": CHANNELS.index("VN")}
#: A residual channel carries the phases' sum over 2**RESIDUAL_SHIFT, which cannot overflow.
RESIDUAL_SHIFT = 2
#: The position of each input of the polyphase core.
POLYPHASE_INPUTS = {CHANNELS[k].lower(): k for k in (*CURRENTS, *VOLTAGES)}

_PHASE = re.compile(r"(?:[IUV]_?L?|PH(?:ASE)?[ _]?|\bL?)([ABC123])N?\b", re.IGNORECASE)


def named_phases(names: Sequence[str]) -> dict[int, int]:
    """For each phase from 0, the index of the name that shows it; none if a phase comes twice."""
    named = [
        ("ABC123".index(match[1].upper()) % 3, index)
        for index, name in enumerate(names)
        if (match := _PHASE.search(name))
    ]
    return dict(named) if len(dict(named)) == len(named) else {}

"""The `[bus]` table of a settings file: the stream that is read, and the block that is sent."""

import re
from dataclasses import dataclass
from typing import NoReturn

from ..parameters import ParameterError, Parameters, parameter

#: The bus keeps time in ticks. Their number in a second is a power of two, as GOOSE's time needs.
TICK_BITS = 13
SAMPLE_RATES = (4000, 4800)
_ADDRESS = r"[0-9A-Fa-f]{2}([-:][0-9A-Fa-f]{2}){5}", "six bytes, as in 01-0C-CD-01-00-01"
_WORD = r"[ -~]{0,64}", "up to 64 ASCII characters"
#: For each setting that is text, its pattern and that in words.
TEXTS = {
    "sv_id": _WORD,
    "sv_address": (f"({_ADDRESS[0]})?", _ADDRESS[1]),
    "ied_name": (r"[A-Za-z]\w{0,19}", "a letter and up to 19 letters, digits or _"),
    "goose_id": _WORD,
    "goose_address": _ADDRESS,
    "source_address": _ADDRESS,
}
#: The ranges that IEC 61850-9-2 and 8-1 give. GOOSE's second range of APPIDs is for trips.
_APP_IDS = {"sv_app_id": [(0x4000, 0x7FFF)], "goose_app_id": [(0, 0x3FFF), (0x8000, 0xBFFF)]}
_DESTINATIONS = {
    "sv_address": ("01-0C-CD-04-00-00", "01-0C-CD-04-01-FF"),
    "goose_address": ("01-0C-CD-01-00-00", "01-0C-CD-01-01-FF"),
}


@dataclass(frozen=True, kw_only=True)
class Bus(Parameters):
    """With no `sv_id`, `sv_app_id` or `sv_address`, the first stream heard is followed."""

    sv_id: str = ""
    sv_app_id: int | None = parameter(None, 0, 0xFFFF, "the stream's APPID; by default any")
    #: The stream's destination; by default any.
    sv_address: str = ""
    sv_conf_rev: int = parameter(1, 0, 2**32 - 1, "the stream's confRev")
    wait: float = parameter(0.003, 0.001, 0.5, "seconds of silence before the stream is lost")
    test_mode: bool = False
    ied_name: str = "tripcore"
    #: By default, the IED's name and `_trip`.
    goose_id: str = ""
    goose_app_id: int = parameter(0x8000, 0, 0xFFFF, "GOOSE's APPID")
    goose_conf_rev: int = parameter(1, 0, 2**32 - 1, "GOOSE's confRev")
    goose_address: str = "01-0C-CD-01-00-01"
    source_address: str = "02-00-00-00-00-01"
    vlan_id: int = parameter(0, 0, 4094, "GOOSE's VLAN")
    vlan_priority: int = parameter(4, 0, 7, "GOOSE's priority")

    def __post_init__(self) -> None:
        super().__post_init__()

        def refuse(name: str, allowed: str, shown: str = "") -> NoReturn:
            message = f"{name} must be {allowed}, not {shown or repr(getattr(self, name))}"
            raise ParameterError(message, key=name)

        for name, (pattern, allowed) in TEXTS.items():
            value = getattr(self, name)
            if not (isinstance(value, str) and re.fullmatch(pattern, value, re.ASCII)):
                refuse(name, f"{allowed}, in quotes")
        if not isinstance(self.test_mode, bool):
            refuse("test_mode", "true or false")
        if address_bytes(self.source_address)[0] & 1:
            message = "source_address must not be a multicast: its first byte is even"
            raise ParameterError(message, key="source_address")
        for name, spans in _APP_IDS.items():
            value = getattr(self, name)
            if value is not None and not any(low <= value <= high for low, high in spans):
                allowed = " or ".join(f"from 0x{low:04X} to 0x{high:04X}" for low, high in spans)
                refuse(name, allowed, f"0x{value:04X}")
        for name, (first, last) in _DESTINATIONS.items():
            value = address_bytes(getattr(self, name))
            if value and not address_bytes(first) <= value <= address_bytes(last):
                refuse(name, f"a multicast address from {first} to {last}")

    @property
    def go_id(self) -> str:
        return self.goose_id or f"{self.ied_name}_trip"


def address_bytes(address: str) -> bytes:
    return bytes.fromhex(re.sub("[-:]", "", address))

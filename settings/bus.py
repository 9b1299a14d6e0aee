"""Reading `[bus]`, whose stream may come from a merging unit's SCL file."""

from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any
from xml.parsers import expat

from ..model.bus.settings import Bus, address_bytes
from ..model.parameters import ParameterError
from ..model.protection.channels import CHANNELS
from ..model.spec import CycleSpec
from .source import TomlTable

if TYPE_CHECKING:
    from open61850.scl import SclIed, SvControlBlock

#: These keys are replaced by what the SCL file says, so that nothing later needs that file.
_FILE, _BLOCK = "sv_scl", "sv_block"
_KEYS = (*(x.name for x in fields(Bus)), _FILE, _BLOCK)
_DATA_SET = [("TCTR" if x[0] == "I" else "TVTR", part) for x in CHANNELS for part in ("i", "q")]
#: What a member of a data set puts into a frame, by its `daName`.
_PARTS = {"": ("i", "q"), "instMag": ("i",), "instMag.i": ("i",)}


def read_bus(top: TomlTable, misplaced: Mapping[str, str]) -> Bus:
    """It opens no file, since the settings may be a board's reply."""
    table = top.table("bus", "bus", _KEYS, misplaced)
    if _FILE in table.values:
        raise table.error(_FILE, f"{_FILE} can stand only in a settings file")
    if _BLOCK in table.values:
        raise table.error(_BLOCK, f"{_BLOCK} names a control block of {_FILE}, which is missing")
    return _bus(table)


def _bus(table: TomlTable) -> Bus:
    given = {key: x for key, x in table.values.items() if key not in (_FILE, _BLOCK)}
    given |= {key: table.get(rule) for key, rule in Bus.parameters().items()}
    with table.blamed():
        return Bus(**given)


def with_stream(top: TomlTable) -> tuple[TomlTable, "SvControlBlock | None"]:
    """The settings with the stream's own keys in place of the name of its SCL file."""
    if not (isinstance(top.values.get("bus"), dict) and _FILE in top.values["bus"]):
        return top, None
    table = top.table("bus", "bus", _KEYS, {})
    name, wanted = table.values[_FILE], table.values.get(_BLOCK, "")
    for key, text in ((_FILE, name), (_BLOCK, wanted)):
        if not isinstance(text, str):
            raise table.error(key, f"{key} must be text, in quotes, not {text!r}")
    path, stated = Path(top.file).parent / name, _bus(table)
    try:
        ied, block = _choose(_read_ieds(path), wanted)
        _check_frames(ied, block)
        found = _stream_keys(block)
        Bus(**found)
    except ParameterError as error:
        key = _BLOCK if error.key == _BLOCK and wanted else _FILE
        raise table.error(key, f"{path}: {error}") from None
    for key, value in found.items():
        own = getattr(stated, key)
        if key in table.values and _shown(key, own) != _shown(key, value):
            message = f"{key} is {_shown(key, own)}, but {path} has {_shown(key, value)}"
            raise table.error(key, f"{message}; leave the key out")
    kept = {key: x for key, x in table.values.items() if key not in (_FILE, _BLOCK)}
    return replace(top, values={**top.values, "bus": found | kept}), block


def check_rate(top: TomlTable, block: "SvControlBlock", method: CycleSpec) -> None:
    """`top` is the settings as they were written."""
    rate = block.samples_per_second(method.frequency)
    if rate != round(method.sample_rate):
        raise top.inner("bus", title="bus").error(
            _FILE,
            f"the stream has {rate} samples a second, but the relay takes {method.sample_rate:g} "
            f"({method.samples_per_cycle} a cycle at {method.frequency:g} Hz): "
            "set samples_per_cycle and frequency under [parameters]",
        )


def _read_ieds(path: Path) -> list["SclIed"]:
    from open61850.scl import load_ieds

    def refuse(*_: object) -> None:
        raise ValueError("it has a DOCTYPE, which could bring in other files")

    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler = refuse
    try:
        if not path.is_file():
            raise ValueError("there is no such file")
        with path.open("rb") as file:
            parser.ParseFile(file)
        return load_ieds(path)
    except (expat.ExpatError, OSError, ValueError, LookupError, OverflowError) as error:
        raise ParameterError(f"it cannot be read as SCL: {error}") from None


def _choose(ieds: list["SclIed"], wanted: str) -> tuple["SclIed", "SvControlBlock"]:
    every = [(ied, block) for ied in ieds for block in ied.sv_controls]
    if not every:
        raise ParameterError("it has no SampledValueControl")
    chosen = [x for x in every if not wanted or wanted in _names(x[1])]
    if len(chosen) != 1:
        problem = f"it has {len(chosen) or 'no'} streams" + f" named {wanted!r}" * bool(wanted)
        names = ", ".join(repr(_names(block)[0]) for _, block in chosen or every)
        raise ParameterError(f"{problem}; set {_BLOCK} to one of {names}", key=_BLOCK)
    return chosen[0]


def _names(block: "SvControlBlock") -> tuple[str, ...]:
    ied, name = block.ied_name, block.name
    return f"{ied}/{block.ld_inst}/{name}", f"{ied}/{name}", ied, name


def _check_frames(ied: "SclIed", block: "SvControlBlock") -> None:
    if not block.samples_per_second():
        raise ParameterError("the stream states no rate in samples a second or a cycle")
    if block.nof_asdu not in (1, 2):
        raise ParameterError(f"the stream has {block.nof_asdu} ASDUs in a frame, not 1 or 2")
    parts = [
        (member.ln_class, part)
        for each in ied.data_sets
        if (each.domain, each.ln, each.name) == (block.domain, "LLN0", block.dat_set)
        for member in each.members
        for part in _PARTS.get(member.da_name, (member.da_name,))
    ]
    if parts != _DATA_SET:
        raise ParameterError(
            f"the data set {block.dat_set!r} must hold four currents (TCTR) and then four "
            "voltages (TVTR), each as instMag.i and q"
        )


def _stream_keys(block: "SvControlBlock") -> dict[str, Any]:
    if not block.sv_id:
        raise ParameterError("the stream has no smvID")
    keys: dict[str, Any] = {"sv_id": block.sv_id, "sv_conf_rev": block.conf_rev}
    if block.address and block.address.app_id is not None:
        keys["sv_app_id"] = block.address.app_id
    if block.address and block.address.mac:
        keys["sv_address"] = block.address.mac.replace(":", "-").upper()
    return keys


def _shown(key: str, value: Any) -> str:
    if key == "sv_address":
        return repr(address_bytes(value).hex("-").upper())
    return f"0x{value:04X}" if key == "sv_app_id" else repr(value)

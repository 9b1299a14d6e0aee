"""The SCL file from which a subscriber's tool learns the board's GOOSE."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ...model.bus.publisher import BLOCK, DATA_SET, DEVICE, FIRST_WAIT, LAST_WAIT, TRIPS
from ...model.bus.settings import TICK_BITS, Bus, address_bytes
from ...model.protection.channels import CHANNELS

_BEHAVIOURS = ("on", "blocked", "test", "test/blocked", "off")


def _add(parent: Element, tag: str, text: object = None, /, **attributes: object) -> Element:
    child = SubElement(parent, tag, {name: str(value) for name, value in attributes.items()})
    child.text = None if text is None else str(text)
    return child


def scl(bus: Bus) -> str:
    """An ICD file of edition 2.1."""
    root = Element(
        "SCL", xmlns="http://www.iec.ch/61850/2003/SCL", version="2007", revision="B", release="4"
    )
    _add(root, "Header", id=bus.ied_name, toolID="tripcore")
    network = _add(_add(root, "Communication"), "SubNetwork", name="ProcessBus")
    point = _add(network, "ConnectedAP", iedName=bus.ied_name, apName="P1")
    block = _add(point, "GSE", ldInst=DEVICE, cbName=BLOCK)
    address = _add(block, "Address")
    for kind, text in (
        ("MAC-Address", address_bytes(bus.goose_address).hex("-").upper()),
        ("APPID", f"{bus.goose_app_id:04X}"),
        ("VLAN-ID", f"{bus.vlan_id:03X}"),
        ("VLAN-PRIORITY", bus.vlan_priority),
    ):
        _add(address, "P", text, type=kind)
    for tag, ticks in (("MinTime", FIRST_WAIT), ("MaxTime", LAST_WAIT)):
        _add(block, tag, round(1000 * ticks / 2**TICK_BITS), unit="s", multiplier="m")
    _add_device(_add(root, "IED", name=bus.ied_name, type="tripcore"), bus)
    _add_types(_add(root, "DataTypeTemplates"))
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _add_device(ied: Element, bus: Bus) -> None:
    _add(_add(ied, "Services"), "GOOSE", max=1)
    server = _add(_add(ied, "AccessPoint", name="P1"), "Server")
    _add(server, "Authentication")
    device = _add(server, "LDevice", inst=DEVICE)
    node = _add(device, "LN0", lnClass="LLN0", inst="", lnType="tripcoreLLN0")
    data_set = _add(node, "DataSet", name=DATA_SET)
    for prefix in TRIPS:
        trip = {"prefix": prefix, "lnClass": "PTRC"}
        _add(device, "LN", **trip, inst=1, lnType="tripcorePTRC")
        for name in ("general", "q"):
            _add(
                data_set, "FCDA", ldInst=DEVICE, **trip, lnInst=1, doName="Tr", daName=name, fc="ST"
            )
    inputs = _add(node, "Inputs")
    for channel in CHANNELS:
        for name in ("instMag.i", "q"):
            measured = {"pDO": "AmpSv" if channel[0] == "I" else "VolSv", "pDA": name}
            _add(inputs, "ExtRef", intAddr=f"{channel}.{name}", pServT="SMV", **measured)
    _add(
        node, "GSEControl", name=BLOCK, datSet=DATA_SET, confRev=bus.goose_conf_rev, appID=bus.go_id
    )


def _add_types(types: Element) -> None:
    for node, objects in (("LLN0", {"Beh": "ENS"}), ("PTRC", {"Beh": "ENS", "Tr": "ACT"})):
        kind = _add(types, "LNodeType", id=f"tripcore{node}", lnClass=node)
        for name, cdc in objects.items():
            _add(kind, "DO", name=name, type=f"tripcore{cdc}")
    for cdc, value in (
        ("ENS", {"name": "stVal", "bType": "Enum", "type": "tripcoreBeh"}),
        ("ACT", {"name": "general", "bType": "BOOLEAN"}),
    ):
        kind = _add(types, "DOType", id=f"tripcore{cdc}", cdc=cdc)
        _add(kind, "DA", **value, fc="ST", dchg="true")
        _add(kind, "DA", name="q", bType="Quality", fc="ST", qchg="true")
        _add(kind, "DA", name="t", bType="Timestamp", fc="ST")
    kind = _add(types, "EnumType", id="tripcoreBeh")
    for number, text in enumerate(_BEHAVIOURS, 1):
        _add(kind, "EnumVal", text, ord=number)

"""The SCL file from which a subscriber's tool learns the relay and its GOOSE."""

from collections import Counter
from importlib.metadata import version
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ...model.bus.publisher import BLOCK, DATA_SET, DEVICE, FIRST_WAIT, LAST_WAIT, TRIPS
from ...model.bus.settings import TICK_BITS, address_bytes
from ...model.protection.channels import CHANNELS
from ...settings.relay import RelaySettings

#: The data objects of each class of logical node, with their types.
_NODES = {
    "LLN0": {"NamPlt": "LPL", "Beh": "Beh", "Health": "Health", "Mod": "Mod"},
    "LPHD": {"PhyNam": "DPL", "PhyHealth": "Health", "Proxy": "SPS", "Sim": "SPC"},
    "PTRC": {"Beh": "Beh", "Tr": "ACT"},
}
_ELEMENT = {"Beh": "Beh", "Str": "ACD", "Op": "ACT"}
#: Each type's common data class, and the type of each of its attributes.
_STAMP, _TEXT = {"q": "Quality", "t": "Timestamp"}, "VisString255"
_OBJECTS = {
    "Beh": ("ENS", {"stVal": "BehaviourModeKind", **_STAMP}),
    "Health": ("ENS", {"stVal": "HealthKind", **_STAMP}),
    "Mod": ("ENC", {"stVal": "BehaviourModeKind", **_STAMP, "ctlModel": "CtlModelKind"}),
    "SPS": ("SPS", {"stVal": "BOOLEAN", **_STAMP}),
    "SPC": ("SPC", {"stVal": "BOOLEAN", **_STAMP, "ctlModel": "CtlModelKind"}),
    "ACT": ("ACT", {"general": "BOOLEAN", **_STAMP}),
    "ACD": ("ACD", {"general": "BOOLEAN", "dirGeneral": "FaultDirectionKind", **_STAMP}),
    "LPL": ("LPL", dict.fromkeys(("vendor", "swRev", "configRev", "ldNs"), _TEXT)),
    "DPL": ("DPL", dict.fromkeys(("vendor", "swRev"), _TEXT)),
}
#: An attribute's functional constraint and trigger, unless it is a status value.
_CONSTRAINTS = {
    "q": {"fc": "ST", "qchg": "true"},
    "t": {"fc": "ST"},
    "ctlModel": {"fc": "CF", "dchg": "true"},
    "ldNs": {"fc": "EX"},
    **{name: {"fc": "DC"} for name in ("vendor", "swRev", "configRev")},
}
#: Each enumeration's first number, and its words.
_ENUMERATIONS = {
    "BehaviourModeKind": (1, ("on", "blocked", "test", "test/blocked", "off")),
    "HealthKind": (1, ("Ok", "Warning", "Alarm")),
    "CtlModelKind": (0, ("status-only",)),
    "FaultDirectionKind": (0, ("unknown", "forward", "backward", "both")),
}


def _add(parent: Element, tag: str, text: object = None, /, **attributes: object) -> Element:
    child = SubElement(parent, tag, {name: str(value) for name, value in attributes.items()})
    child.text = None if text is None else str(text)
    return child


def scl(settings: RelaySettings) -> str:
    """An ICD file of edition 2.1."""
    bus = settings.bus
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
    _add_device(_add_ied(root, bus.ied_name), settings)
    classes = dict.fromkeys(x.attrib["lnClass"] for x in root.iterfind(".//*[@lnType]"))
    _add_types(_add(root, "DataTypeTemplates"), list(classes))
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _add_ied(root: Element, name: str) -> Element:
    """Returns its logical device."""
    edition = {"originalSclVersion": 2007, "originalSclRevision": "B", "originalSclRelease": 4}
    maker = {"type": "tripcore", "manufacturer": "tripcore", "configVersion": version("tripcore")}
    ied = _add(root, "IED", name=name, **maker, **edition)
    services = _add(ied, "Services", nameLength=64)
    _add(services, "GOOSE", max=1, fixedOffs="true")
    _add(services, "ClientServices", sv="true", maxSMV=1)
    server = _add(_add(ied, "AccessPoint", name="P1"), "Server")
    _add(server, "Authentication")
    return _add(server, "LDevice", inst=DEVICE)


def _add_device(device: Element, settings: RelaySettings) -> None:
    bus, numbers = settings.bus, Counter[str]()
    mode = "test" if bus.test_mode else "on"
    plate = {"vendor": "tripcore", "swRev": version("tripcore")}

    def add_node(kind: str, prefix: str = "", **more: str) -> Element:
        numbers[prefix + kind] += 1
        names = {"prefix": prefix, "lnClass": kind, "inst": numbers[prefix + kind]}
        return _add(device, "LN", **names, lnType=f"tripcore{kind}", **more)

    zero = _add(device, "LN0", lnClass="LLN0", inst="", lnType="tripcoreLLN0")
    data_set = _add(zero, "DataSet", name=DATA_SET)
    _set(zero, "NamPlt", **plate, configRev=bus.goose_conf_rev, ldNs="IEC 61850-7-4:2007B")
    _set(zero, "Beh", stVal=mode)
    _set(zero, "Mod", stVal=mode, ctlModel="status-only")
    inputs = _add(zero, "Inputs")
    for channel in CHANNELS:
        source, value = ("TCTR", "AmpSv") if channel[0] == "I" else ("TVTR", "VolSv")
        for name in ("instMag.i", "q"):
            measured = {"pLN": source, "pDO": value, "pDA": name}
            _add(inputs, "ExtRef", intAddr=f"{channel}.{name}", pServT="SMV", **measured)
    control = {"datSet": DATA_SET, "confRev": bus.goose_conf_rev, "appID": bus.go_id}
    _add(zero, "GSEControl", name=BLOCK, **control, fixedOffs="true")

    physical = add_node("LPHD")
    _set(physical, "PhyNam", **plate)
    _set(physical, "Sim", stVal=str(bus.test_mode).lower(), ctlModel="status-only")
    for prefix in TRIPS:
        _set(add_node("PTRC", prefix), "Beh", stVal=mode)
        trip = {"prefix": prefix, "lnClass": "PTRC", "lnInst": 1, "doName": "Tr"}
        for name in ("general", "q"):
            _add(data_set, "FCDA", ldInst=DEVICE, **trip, daName=name, fc="ST")
    for element in settings.all_elements:
        kind = element.declared.logical_node(element.values)
        name = "".join(x if x.isprintable() else "?" for x in element.name)  # as XML can hold it
        node = add_node(kind, desc=name)
        _set(node, "Beh", stVal=mode if element.enabled else "off")


def _set(node: Element, name: str, **values: object) -> None:
    instance = _add(node, "DOI", name=name)
    for attribute, value in values.items():
        _add(_add(instance, "DAI", name=attribute), "Val", value)


def _add_types(types: Element, classes: list[str]) -> None:
    for node in classes:
        kind = _add(types, "LNodeType", id=f"tripcore{node}", lnClass=node)
        for name, own in _NODES.get(node, _ELEMENT).items():
            _add(kind, "DO", name=name, type=f"tripcore{own}")
    for own, (cdc, attributes) in _OBJECTS.items():
        kind = _add(types, "DOType", id=f"tripcore{own}", cdc=cdc)
        for name, basic in attributes.items():
            words = {"bType": "Enum", "type": f"tripcore{basic}"}
            form = words if basic in _ENUMERATIONS else {"bType": basic}
            use = _CONSTRAINTS.get(name, {"fc": "ST", "dchg": "true"})
            _add(kind, "DA", name=name, **form, **use)
    for own, (first, texts) in _ENUMERATIONS.items():
        kind = _add(types, "EnumType", id=f"tripcore{own}")
        for number, text in enumerate(texts, first):
            _add(kind, "EnumVal", text, ord=number)

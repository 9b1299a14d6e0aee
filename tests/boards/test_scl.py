"""The ICD that a build writes, and the merging unit's file that `[bus]` reads."""

import tomllib
from importlib.metadata import distribution
from xml.etree import ElementTree

import pytest
from open61850 import goose, scl
from tripcore import read_settings
from tripcore.boards.building.scl import scl as write_scl
from tripcore.cli.main import main
from tripcore.model.bus.publisher import Publisher
from tripcore.model.bus.settings import Bus
from tripcore.model.protection.scheme import KINDS
from tripcore.settings.reading import parse_settings
from tripcore.settings.source import SettingsError, TomlTable
from tripcore.settings.writing import as_toml

pytestmark = pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")

CURRENT = {"kind": "overcurrent", "pickup": 900}
ELEMENTS = {
    "PIOC1": {"name": '<50 & "é">', **CURRENT},
    "PTOC1": {"name": "50TD", **CURRENT, "delay": 0.1, "enabled": False},
    "PTOC2": {"name": "51", **CURRENT, "curve": "ieee-very-inverse"},
    "PTOC3": {"name": "67", **CURRENT, "delay": 0.1, "direction": "forward"},
    "PIOC2": {"name": "rise", "kind": "rate-of-rise", "pickup": 900},
    "PDIS1": {"name": "21", "kind": "distance", "reach": 8},
    "PTUV1": {"name": "27", "kind": "undervoltage", "pickup": 5000},
    "PTOV1": {"name": "59", "kind": "overvoltage", "pickup": 9000},
    "PTUF1": {"name": "81U", "kind": "underfrequency", "pickup": 49},
    "PTOF1": {"name": "81O", "kind": "overfrequency", "pickup": 51},
}


def settings_file(folder, elements=({"name": "50", **CURRENT},), parameters=None, **bus):
    keys = {"currents": ["IA", "IB", "IC"], "voltages": ["VA", "VB", "VC"], "bus": bus}
    keys |= {"inputs": {"current_range": 3e4, "voltage_range": 2e4}, "element": elements}
    path = folder / "relay.toml"
    path.write_text(as_toml(keys | {"parameters": parameters or {}}), encoding="utf-8")
    return path


@pytest.fixture
def icd(tmp_path):
    bus = {"ied_name": "Bay7", "goose_id": "<a&b>", "goose_app_id": 0x8123, "goose_conf_rev": 3}
    settings = read_settings(settings_file(tmp_path, ELEMENTS.values(), vlan_id=17, **bus))
    (tmp_path / "a.icd").write_text(write_scl(settings), encoding="utf-8")
    return tmp_path / "a.icd", settings


def test_the_icd_describes_the_frames(icd):
    (ied,) = scl.load_ieds(icd[0])
    (block,), (data_set,) = ied.goose_controls, ied.data_sets
    sent = Publisher(icd[1].bus).frame(0, True, 1, 0, 0)
    frame, pdu = goose.decode_goose_frame(sent, strict=True)
    assert (pdu.gocb_ref, pdu.dat_set) == (block.gocb_ref, block.data_set_reference)
    assert (pdu.go_id, pdu.conf_rev, len(pdu.all_data)) == (block.go_id, 3, len(data_set.members))
    assert frame.app_id == block.address.app_id == 0x8123
    assert frame.vlan_id == block.address.vlan_id == 17


def test_the_icd_has_a_logical_node_for_each_element(icd):
    root = ElementTree.parse(icd[0]).getroot()
    nodes = scl.ied_model(root).logical_devices["Bay7PROT"].logical_nodes
    assert {"ST$Mod$stVal", "ST$Health$q", "DC$NamPlt$vendor"} <= set(nodes["LLN0"].items)
    assert {"DC$PhyNam$vendor", "ST$PhyHealth$stVal", "ST$Proxy$t"} <= set(nodes["LPHD1"].items)
    for member in scl.load_ieds(icd[0])[0].data_sets[0].members:
        node = nodes[member.prefix + member.ln_class + member.ln_inst]
        assert f"ST${member.do_name}${member.da_name}" in node.items
    for name in ELEMENTS:
        assert {"ST$Op$general", "ST$Str$dirGeneral", "ST$Beh$stVal"} <= set(nodes[name].items)
    described = {x.get("lnClass") + x.get("inst"): x for x in root.iterfind(".//{*}LN[@desc]")}
    assert {k: (x.get("desc"), x.findtext(".//{*}Val")) for k, x in described.items()} == {
        k: (x["name"], "off" if "enabled" in x else "on") for k, x in ELEMENTS.items()
    }
    edition = [
        root.find("{*}IED").get(f"originalScl{x}") for x in ("Version", "Revision", "Release")
    ]
    assert edition == ["2007", "B", "4"]
    assert root.find(".//{*}ClientServices").get("sv") == "true"
    assert [x.get("fixedOffs") for x in root.iterfind(".//*[@fixedOffs]")] == ["true"] * 2


def test_a_name_that_xml_cannot_hold_leaves_the_icd_readable(tmp_path):
    settings = read_settings(settings_file(tmp_path, [{"name": "a\x01\uffff", **CURRENT}]))
    assert ElementTree.fromstring(write_scl(settings)).find(".//*[@desc]").get("desc") == "a??"


def test_every_kind_names_its_class():
    for kind in KINDS.values():
        assert kind.logical_node({key.name: key.default for key in kind.keys})[0] == "P"


def test_the_icd_is_valid_under_the_schema_of_edition_2_1(icd):
    etree = pytest.importorskip("lxml.etree")
    path = distribution("scl-loader").locate_file("scl_loader/resources/SCL_Schema/SCL.xsd")
    etree.XMLSchema(etree.parse(str(path))).assertValid(etree.parse(str(icd[0])))


def merging_units(*numbers, parts=("",)):
    members = "".join(
        f'<FCDA ldInst="MU" lnClass="{node}" lnInst="{k}" doName="{value}" fc="MX" daName="{x}"/>'
        for node, value in (("TCTR", "Amp"), ("TVTR", "Vol"))
        for k in range(1, 5)
        for x in parts
    ).replace(' daName=""', "")
    points = "".join(
        f'<ConnectedAP iedName="Bay{k}" apName="P1"><SMV ldInst="MU" cbName="MSVCB01"><Address>'
        f'<P type="MAC-Address">01-0C-CD-04-00-0{k}</P><P type="APPID">400{k}</P>'
        "</Address></SMV></ConnectedAP>"
        for k in numbers
    )
    ieds = "".join(
        f'<IED name="Bay{k}"><AccessPoint name="P1"><Server><LDevice inst="MU"><LN0>'
        f'<DataSet name="PhsMeas1">{members}</DataSet><SampledValueControl name="MSVCB01" '
        f'datSet="PhsMeas1" smvID="MU&amp;0{k}" confRev="1{k}" smpRate="80" nofASDU="1"/>'
        "</LN0></LDevice></Server></AccessPoint></IED>"
        for k in numbers
    )
    return (
        '<SCL xmlns="http://www.iec.ch/61850/2003/SCL"><Communication><SubNetwork name="W">'
        f"{points}</SubNetwork></Communication>{ieds}</SCL>"
    )


SECOND = Bus(sv_id="MU&02", sv_app_id=0x4002, sv_address="01-0C-CD-04-00-02", sv_conf_rev=12)
ONE, PER_SECOND = merging_units(2), 'smpRate="4800" smpMod="SmpPerSec"'


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (ONE, {}),
        (merging_units(2, parts=("instMag.i", "q")), {"sv_app_id": 0x4002}),
        (merging_units(1, 2, 3), {"sv_block": "Bay2"}),
        (merging_units(1, 2, 3), {"sv_block": "Bay2/MU/MSVCB01"}),
        (ONE.replace('smpRate="80"', PER_SECOND), {"parameters": {"samples_per_cycle": 96}}),
        (ONE.replace('smpRate="80"', PER_SECOND), {"parameters": {"frequency": 60}}),
    ],
    ids=range(6),
)
def test_the_stream_is_taken_from_a_merging_unit_s_file(tmp_path, text, keys):
    (tmp_path / "mu.scd").write_text(text)
    assert read_settings(settings_file(tmp_path, sv_scl="mu.scd", **keys)).bus == SECOND


def test_what_is_saved_works_without_the_scl_file(tmp_path):
    (tmp_path / "mu.scd").write_text(ONE)
    path = settings_file(tmp_path, sv_scl="mu.scd")
    (tmp_path / "board.toml").write_text(as_toml(read_settings(path).label.file))
    assert main(["export", "publisher", "--settings", str(path), "-o", str(tmp_path / "out")]) == 0
    with pytest.raises(SettingsError, match="only in a settings file"):
        parse_settings(TomlTable(str(path), text := path.read_text(), tomllib.loads(text)))
    (tmp_path / "mu.scd").unlink()
    (exported,) = tmp_path.glob("out/*.toml")
    assert read_settings(tmp_path / "board.toml").bus == read_settings(exported).bus == SECOND


REFUSED = [
    (merging_units(1, 2), {}, "2 streams; set sv_block to one of 'Bay1/MU/MSVCB01', 'Bay2/"),
    (merging_units(1, 2), {"sv_block": "MSVCB01"}, "2 streams named"),
    (ONE, {"sv_block": "Bay"}, "no streams named 'Bay'"),
    (merging_units(), {}, "no SampledValueControl"),
    (ONE, {"sv_id": "MU01"}, "sv_id is 'MU01', but .* has 'MU&02'"),
    (ONE, {"sv_conf_rev": 1}, "sv_conf_rev is 1, but .* has 12"),
    (ONE, {"sv_address": "01:0c:cd:04:00:01"}, "has '01-0C-CD-04-00-02'"),
    (ONE.replace('smpRate="80"', PER_SECOND), {}, "4800 samples a second, but .* 4000"),
    (ONE.replace('smpRate="80"', 'smpRate="256"'), {}, "12800 samples"),
    (ONE.replace('smpRate="80"', ""), {}, "no rate"),
    (ONE.replace('nofASDU="1"', 'nofASDU="8"'), {}, "8 ASDUs"),
    (ONE.replace("TVTR", "TCTR", 1), {}, "four currents"),
    (merging_units(2, parts=("instMag.i",)), {}, "four currents"),
    (ONE.replace("MU&amp;02", ""), {}, "no smvID"),
    (ONE.replace(">4002<", ">0002<"), {}, "mu.scd: sv_app_id must be from 0x4000"),
    (ONE.replace(">4002<", ">x<"), {}, "cannot be read as SCL"),
    (ONE[:-9], {}, "cannot be read as SCL"),
    ('<!DOCTYPE SCL [<!ENTITY x SYSTEM "relay.toml">]>' + ONE, {}, "DOCTYPE"),
    (ONE, {"sv_scl": "."}, "no such file"),
    (ONE, {"sv_scl": 3}, "must be text"),
]


@pytest.mark.parametrize(("text", "keys", "message"), REFUSED, ids=range(len(REFUSED)))
def test_a_file_that_does_not_fit_is_refused(tmp_path, text, keys, message):
    (tmp_path / "mu.scd").write_text(text)
    with pytest.raises(SettingsError, match=rf"relay.toml, line \d+: bus: .*{message}"):
        read_settings(settings_file(tmp_path, **{"sv_scl": "mu.scd"} | keys))


@pytest.mark.parametrize(
    ("key", "good", "bad"),
    [
        ("sv_app_id", [0x4000, 0x7FFF], [0, 0x3FFF, 0x8000]),
        ("goose_app_id", [0, 0x3FFF, 0x8000, 0xBFFF], [0x4000, 0x7FFF, 0xC000]),
        ("sv_address", ["01:0c:cd:04:01:ff"], ["01-0C-CD-04-02-00", "01-0C-CD-01-00-01"]),
        ("goose_address", ["01-0C-CD-01-00-00"], ["02-00-00-00-00-01", "01-0C-CD-04-00-01"]),
    ],
)
def test_addresses_and_appids_keep_to_their_ranges(tmp_path, key, good, bad):
    for value in good:
        assert getattr(read_settings(settings_file(tmp_path, **{key: value})).bus, key) == value
    for value in bad:
        with pytest.raises(SettingsError, match=f"line 5: bus: {key} must be .*from"):
            read_settings(settings_file(tmp_path, **{key: value}))

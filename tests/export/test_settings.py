import shlex

import pytest
from tripcore.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
TOP = (
    'currents = ["IA", "IB", "IC"]; voltages = ["VA", "VB", "VC"]; '
    "[inputs]; current_range = 30000.0; voltage_range = 200000.0"
)


def test_a_relay_holds_its_settings_and_lists_them(
    write_settings, tmp_path, monkeypatch, icarus, verilator
):
    elements = {
        "50|<P>": 'kind = "overcurrent"; pickup = 2000',
        "21": 'kind = "distance"; reach = 16',
    }
    path = write_settings(TOP, **elements)
    assert (
        main(["export", "relay", "--settings", str(path), "--name", "r", "-o", str(tmp_path)]) == 0
    )
    sheet = (tmp_path / "r.md").read_text()
    assert r"| 50\|\<P\> | overcurrent | pickup 2000 A | Bit 0 of `overcurrent` |" in sheet
    assert "| 21 | distance | reach 16 ohm |" in (tmp_path / "r_distance.md").read_text()
    assert "s_overcurrent0_pickup" in sheet and "s_overcurrent1_pickup" not in sheet

    # The bench puts wrong settings on the ports. They count only once the module is told so.
    assert icarus("r", "+samples=100") == (0, "PASS: r\n")
    assert icarus("r_distance", "+samples=3") == (0, "PASS: r_distance\n")
    assert verilator("--lint-only", "-Wall", "r.v")[0] == 0
    made = {file.name: file.read_bytes() for file in tmp_path.glob("r[._]*")}
    (tmp_path / "r.v").write_bytes(made["r.v"].replace(b"PORTS = 1'b0", b"PORTS = 1'b1"))
    assert "FAIL" in icarus("r", "+samples=100")[1]

    monkeypatch.chdir(tmp_path)
    assert main(shlex.split(sheet.split("```sh\n")[1].partition("\n")[0])[1:]) == 0
    assert {name: (tmp_path / name).read_bytes() for name in made} == made


def test_only_a_relay_takes_settings(write_settings, tmp_path, capsys):
    path = write_settings(TOP, a='kind = "overcurrent"; pickup = 2000')
    assert main(["export", "dft", "--settings", str(path), "-o", str(tmp_path)]) == 2
    assert "--settings is for relay" in capsys.readouterr().err


def test_a_relay_with_only_voltages_gets_its_data_sheet(tmp_path, write_settings):
    top = 'voltages = ["VA", "VB", "VC"]; [inputs]; voltage_range = 200'
    path = write_settings(top, low='kind = "undervoltage"; pickup = 50')
    assert main(["export", "relay", "--settings", str(path), "-o", str(tmp_path)]) == 0
    assert "| low | undervoltage | pickup 50 V |" in (tmp_path / "tripcore_relay.md").read_text()

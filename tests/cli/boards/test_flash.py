import sys
from pathlib import Path

import pytest
from tripcore.cli.main import main

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the mocks are shell scripts")

# How the packers' files begin.
ICE40 = b"\xff\x00\x00\xff\x7e\xaa\x99\x7e"
ECP5 = b"\xff\x00Part: LFE5U-25F-6CABGA381\x00\xff\xff\xff\xbd\xb3"


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Put a mock programmer on a PATH that has nothing else. Its arguments go to `called`."""
    (tmp_path / "bin").mkdir()
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    monkeypatch.chdir(tmp_path)
    for name, content in (("icebreaker.bin", ICE40), ("ulx3s-25f.bit", ECP5)):
        path = tmp_path / "build" / name.partition(".")[0] / name
        path.parent.mkdir(parents=True)
        path.write_bytes(content)

    def install(name, says="", status=0):
        program = tmp_path / "bin" / name
        record = f'printf "%s\\n" {name} "$@" > called'
        program.write_text(f'#!/bin/sh\n{record}\necho "{says}" >&2\nexit {status}\n')
        program.chmod(0o755)

    return install


@pytest.mark.parametrize(
    ("installed", "words", "command"),
    [
        ("iceprog", "icebreaker", "iceprog"),
        ("iceprog openFPGALoader", "icebreaker", "openFPGALoader --board ice40_generic --verify"),
        ("openfpgaloader-cli", "ulx3s-25f build/ulx3s-25f", "openfpgaloader-cli --board ulx3s"),
        (
            "openFPGALoader",
            "ulx3s-25f --persistent",
            "openFPGALoader --board ulx3s --write-flash --verify",
        ),
    ],
)
def test_the_programmer_is_given_the_bitstream(install, tmp_path, installed, words, command):
    for name in installed.split():
        install(name)
    assert main(["flash", "--board", *words.split()]) == 0
    (bitstream,) = (tmp_path / "build" / words.split()[0]).iterdir()
    assert (tmp_path / "called").read_text().splitlines() == [*command.split(), str(bitstream)]


def test_an_odd_file_name_stays_one_argument(install, tmp_path):
    install("iceprog")
    path = tmp_path / "-a $b; c.bin"
    path.write_bytes(ICE40)
    assert main(["flash", "--board", "icebreaker", "--", path.name]) == 0
    assert (tmp_path / "called").read_text().splitlines() == ["iceprog", str(path)]


def test_it_names_what_to_install(install, capsys):
    assert main(["flash", "--board", "icebreaker"]) == 2
    error = capsys.readouterr().err
    assert "install openFPGALoader" in error and "iceprog" in error
    install("iceprog")
    assert main(["flash", "--board", "ulx3s-25f"]) == 2
    assert "iceprog" not in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "says", "remedy"),
    [
        ("openFPGALoader", "unable to open ftdi device: -3 (device not found)", "plug the board"),
        ("openFPGALoader", "unable to open ftdi device: -4 (usb_open() failed)", "udev rules"),
        ("iceprog", "Can't find iCE FTDI USB device (vendor_id 0x0403)", "plug the board"),
        ("openfpgaloader-cli", "libftdi1.so.2: cannot open shared object", "install libusb"),
        ("iceprog", "Found difference between flash and file!", "status 3"),
    ],
)
def test_a_failure_says_what_to_do_and_quotes_the_tool(install, capsys, name, says, remedy):
    install(name, says, 3)
    assert main(["flash", "--board", "icebreaker"]) == 2
    error = capsys.readouterr().err
    assert remedy in error and says in error


@pytest.mark.parametrize(
    ("name", "says"), [("openFPGALoader", "Wait for CDONE Fail"), ("iceprog", "cdone: low\nBye.")]
)
def test_an_fpga_that_does_not_start_is_a_failure_whatever_the_status(install, capsys, name, says):
    install(name, says)
    assert main(["flash", "--board", "icebreaker"]) == 2
    assert "did not start" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("says", "remedy"),
    [
        ("Error: block protection is set", "--unprotect-flash"),
        ("Verification failed at 4096", "does not hold what was written"),
        ("write en: Error", "failed with status 0"),
    ],
)
def test_a_flash_that_was_not_written_is_a_failure_though_the_old_design_starts(
    install, capsys, says, remedy
):
    install("openFPGALoader", f"{says}\nReading\nDone\nWait for CDONE DONE")
    assert main(["flash", "--board", "icebreaker"]) == 2
    error = capsys.readouterr().err
    assert remedy in error and says in error


def test_the_advice_for_windows_keeps_the_serial_port(install, capsys):
    install("openFPGALoader", "usb_open() failed", 1)
    assert main(["flash", "--board", "ulx3s-25f"]) == 2
    assert "do not use Zadig" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("ulx3s-85f", "`tripcore build --board ulx3s-85f -o build/ulx3s-85f`"),
        ("ulx3s-85f build/ulx3s-25f/ulx3s-25f.bit", "is for an LFE5U-25F"),
        ("icebreaker build/ulx3s-25f/ulx3s-25f.bit", "is not a bitstream for icebreaker"),
    ],
)
def test_a_wrong_file_never_reaches_the_board(install, tmp_path, capsys, words, cause):
    install("openFPGALoader")
    assert main(["flash", "--board", *words.split()]) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "called").exists()


def test_a_users_board_has_its_own_cable_and_only_its_own_bitstream(install, tmp_path, capsys):
    board = f"{Path(__file__).parents[3]}/examples/boards/colorlight.py:BOARD"
    install("openFPGALoader")
    assert main(["flash", "--board", board]) == 2
    assert "colorlight.py:BOARD" in capsys.readouterr().err
    assert main(["flash", "--board", board, "build/ulx3s-25f/ulx3s-25f.bit"]) == 2
    assert "for the package CABGA381" in capsys.readouterr().err
    Path("own.bit").write_bytes(ECP5.replace(b"381", b"256").replace(b"5U", b"5UM"))
    assert main(["flash", "--board", board, "own.bit"]) == 2
    assert not Path("called").exists()
    Path("own.bit").write_bytes(ECP5.replace(b"381", b"256"))
    assert main(["flash", "--board", board, "own.bit"]) == 0
    assert Path("called").read_text().split()[1:5] == ["--board", "colorlight", "--cable", "ft232"]

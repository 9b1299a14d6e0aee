"""No output replaces a recording or a settings file, and no flag is dropped in silence."""

import gzip
import shutil
from pathlib import Path

import numpy as np
import pytest
from tripcore.cli.main import main, make_parser
from tripcore.common.errors import InputError
from tripcore.studies.contents import protect
from tripcore.studies.replay import replay_recording, write_comtrade, write_csv, write_report
from tripcore.waveforms.formats.capture_writer import write_capture

RELAY = 'currents = ["IA"]\n[[element]]\nname = "50P"\nkind = "overcurrent"\npickup = 500\n'
RUN = "run fault.cfg --engine model"


@pytest.fixture(autouse=True)
def folder(write_record, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    wave = np.rint(1000 * np.sin(np.arange(120) * np.pi / 12))
    write_record(wave, names=["IA"], units=["A"])
    for name in ("a.cfg", "a.dat", "B.CFG", "B.DAT", "lone.dat"):
        shutil.copy(f"fault{Path(name).suffix.lower()}", name)
    table = "time,I (A)\n" + "".join(f"{k / 1200:.9f},{x:.3f}\n" for k, x in enumerate(wave))
    Path("x.csv").write_text(table)
    Path("dots.csv").write_text(table.replace("I (A)", "bay.ct.amplitude"))
    Path("x.txt").write_text(table, "utf-16")
    Path("x.log").write_bytes(gzip.compress(table.encode()))
    Path("link.html").symlink_to("x.csv")
    Path("relay.toml").write_text(RELAY)
    Path("relay.bak").write_text(RELAY)
    # As `fetch` writes it: by tripcore, but with a board's name and a date.
    header = Path("a.cfg").read_text().split("\n", 1)[1]
    Path("trip.cfg").write_text(f"icebreaker,tripcore,1999\n{header}")
    shutil.copy("a.dat", "trip.dat")
    Path("out").mkdir()
    shutil.copy("x.csv", "out/a.csv")


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def refusal(words, capsys):
    before = files()
    capsys.readouterr()
    assert main(words.split()) == 2
    assert files() == before
    (line,) = capsys.readouterr().err.splitlines()
    return line


@pytest.mark.parametrize(
    "words",
    [
        *(f"{RUN} --csv {name}" for name in ("x.csv", "dots.csv", "x.txt", "x.log", "relay.bak")),
        *(f"{RUN} --comtrade {name}" for name in ("a.cfg", "a", "b.cfg", "lone.cfg", "trip.cfg")),
        f"{RUN} --csv new.csv --json relay.toml",
        f"{RUN} --report link.html",
        f"{RUN} --pcap x.txt",
        "run fault.cfg a.cfg --csv x.csv",
        "run fault.cfg a.cfg --csv out",
        *(f"generate sine -o {name}" for name in ("x.csv", "a.dat", "b.cfg", "trip.cfg")),
        "demo --report relay.toml",
        "design dft --json relay.toml",
        "design dft --report a.cfg",
        "bench relay --report relay.toml",
        "bench adaptive --report x.csv",
        "bench latency --plot a.dat",
        "reproduce --report a.cfg",
        "verify --junit relay.toml",
    ],
)
def test_a_users_file_is_never_replaced(words, capsys):
    assert "cannot overwrite" in refusal(words, capsys)


@pytest.mark.parametrize("write", [write_csv, write_comtrade, write_report])
def test_nor_is_it_from_python(write):
    with pytest.raises(InputError, match="cannot overwrite a recording"):
        write(replay_recording("fault.cfg", engine="model"), "a.cfg")


@pytest.mark.parametrize(
    ("flag", "name"), [("--csv", "g.csv"), ("--comtrade", "g.cfg"), ("--pcap", "g.pcap")]
)
def test_only_generate_replaces_a_generated_recording(flag, name, capsys):
    for scenario in ("sine", "three-phase", "sine"):
        assert main(["generate", scenario, "-o", name]) == 0
    assert "a generated recording" in refusal(f"{RUN} {flag} {name}", capsys)


def test_a_boards_goose_is_a_result_and_a_captured_stream_is_not():
    goose, stream = (bytes(12) + kind + bytes(50) for kind in (b"\x88\xb8", b"\x88\xba"))
    write_capture(Path("sent.pcap"), [(1.7e9, goose)])
    write_capture(Path("bus.pcap"), [(1.7e9, goose), (1.7e9, stream)])
    with pytest.raises(InputError, match=r"^bus\.pcap"):
        protect(["sent.pcap", "bus.pcap"])


@pytest.mark.parametrize("first", ["--settings relay.toml", "-m harmonics", "-m tracking"])
def test_a_rerun_replaces_our_results(first):
    outputs = "--csv r.csv --comtrade R.CFG --report r.html --json r.json --pcap r.pcap"
    assert main(f"{RUN} {outputs} {first}".split()) == 0
    assert main(f"{RUN} {outputs} -m cosine".split()) == 0
    assert all("cosine" in Path(name).read_text("utf-8") for name in ("r.csv", "R.CFG", "r.json"))


@pytest.mark.parametrize(
    ("command", "flag"),
    [
        *((RUN, flag) for flag in ("--settings", "--csv", "--json")),
        *((command, "--settings") for command in ("build", "configure", "export", "bench relay")),
        ("generate sine", "-o"),
    ],
)
def test_a_second_file_is_refused(command, flag, capsys):
    assert f"give {flag} once" in refusal(f"{command} {flag} one {flag} two", capsys)


@pytest.mark.parametrize(
    ("command", "flag", "first", "last"),
    [
        ("run a.pcap", "stream", "1", "2"),
        ("monitor", "port", "one", "two"),
        ("build", "board", "ulx3s-25f", "icebreaker"),
    ],
)
def test_the_last_stream_port_or_board_is_used(command, flag, first, last):
    words = f"{command} --{flag} {first} --{flag} {last}".split()
    with pytest.warns(UserWarning, match=f"{last} is used, not {first}"):
        assert getattr(make_parser(words).parse_args(words), flag) == last


def test_a_script_may_override_its_own_default_and_is_told(capsys):
    words = f"{RUN} --engine float --settings relay.toml --settings ./relay.toml -n 24 -n 48"
    assert main(words.split()) == 0
    printed = capsys.readouterr()
    assert "48 samples a cycle" in printed.out and "float reference" in printed.out
    assert "--engine is given twice" in printed.err and "48 is used, not 24" in printed.err

"""The commands, the code and the links of README.md and docs/."""

import re
import runpy
import shlex
import shutil
import subprocess
import sys
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np
import pytest
from tripcore.cli.main import main, make_parser
from tripcore.export.bus import PARTS
from tripcore.hdl.catalogue import CATALOGUE, lookup

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)

#: What a page takes its reader to have. The `folder` fixture supplies them.
RECORDS = ["record.cfg", "fault.cfg", "more.cfg", "event.cfg", "archive/one.cfg", "archive/two.cfg"]
SUPPLIED = {*RECORDS, "archive", "relay.toml", "first.toml", "fault.pcap"}

#: Commands that are parsed and not run: why, and the test that runs the same on other terms.
NOT_RUN = {
    "flash *": ("needs a board", "cli/boards/test_flash.py"),
    "run * --port *": ("needs a board or an emulator", "studies/relay/test_board.py"),
    "bench latency --port *": ("needs a board or an emulator", "benchmarks/test_latency.py"),
    **dict.fromkeys(
        ("selftest *", "configure *", "monitor *", "fetch *"),
        ("needs a board or an emulator", "cli/boards/test_running_board.py"),
    ),
    "emulate *": ("serves for ever", "boards/test_host.py"),
    "build *": ("takes minutes, and is run once", "cli/boards/test_build.py"),
    "synth dft --device ecp5*": ("takes minutes, and is run once", "boards/test_synthesis.py"),
}
#: Commands that take many minutes, and the words that cut each short.
SHORTENED = {
    "verify": "sqrt",
    "prove mutation": "divide",
    "prove soak": "--samples 10000",
    "prove upsets": "cosine --flips 5",
    "bench relay --report type-test.html": "--events 20 -n 24",
    "bench cores": "sqrt --form pipelined --form folded",
    "bench cores --rivals": "divide",
    "bench latency --plot latency.html": "--seconds 0.1",
}


def blocks(language):
    """Each block's text, by its page and line."""
    return {
        f"{page.name}:{text.count(chr(10), 0, found.start()) + 1}": found[2]
        for page in PAGES
        for text in [page.read_text("utf-8")]
        for found in FENCE.finditer(text)
        if found[1] == language
    }


def commands(block):
    lines = (shlex.split(line, comments=True) for line in block.replace("\\\n", "").splitlines())
    return [words[1:] for words in lines if words[:1] == ["tripcore"]]


def is_run(words):
    return not any(fnmatchcase(" ".join(words), pattern) for pattern in NOT_RUN)


def prose(page):
    return FENCE.sub("", page.read_text("utf-8"))


SHELL, PYTHON = blocks("sh"), blocks("python")
COMMANDS = {" ".join(words): words for block in SHELL.values() for words in commands(block)}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    shutil.copy("examples/overcurrent.toml", "relay.toml")
    for name in RECORDS:
        assert main(["generate", "phase-to-ground", "-o", name]) == 0


@pytest.mark.parametrize("line", COMMANDS)
def test_a_command_parses_and_names_what_exists(line):
    args = vars(make_parser(COMMANDS[line]).parse_args(COMMANDS[line]))
    for path in filter(None, [*args.get("files", ()), args.get("file"), args.get("settings")]):
        assert Path(path).as_posix() in SUPPLIED or (ROOT / path).exists()
    for name in {*args.get("cores", ()), args.get("core")} - {*CATALOGUE, *PARTS, None}:
        assert lookup(str(ROOT / name))


@pytest.mark.parametrize("pattern", NOT_RUN)
def test_what_is_left_out_is_shown_and_is_tested_elsewhere(pattern):
    assert any(fnmatchcase(line, pattern) for line in COMMANDS)
    assert (ROOT / "tests" / NOT_RUN[pattern][1]).exists()


def test_every_make_target_exists():
    shown = set(re.findall(r"^make ([\w-]+)", "".join(SHELL.values()), re.MULTILINE))
    assert shown
    assert shown <= set(re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE))


def test_every_core_is_in_the_manual():
    text = prose(ROOT / "docs/cores.md")
    assert [name for name in CATALOGUE if f"`{name}`" not in text] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_anchors_resolve(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", re.sub(r"`[^`]*`", "", prose(page))):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            titles = re.findall(r"^#+ (.*)", prose(target), re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", x.lower()).replace(" ", "-") for x in titles]
            assert anchor in anchors, link


@pytest.mark.slow
@pytest.mark.parametrize("place", [k for k, x in SHELL.items() if any(map(is_run, commands(x)))])
def test_a_block_of_commands_runs(place, folder):
    for words in filter(is_run, commands(SHELL[place])):
        assert main([*words, *SHORTENED.get(" ".join(words), "").split()]) == 0, words


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
@pytest.mark.parametrize("place", PYTHON)
def test_a_block_of_python_runs(place, folder, request):
    code = PYTHON[place]
    counts = np.random.default_rng(0).integers(-9000, 9000, (96, 8))
    if device := re.search(r"/dev/[\w/]+", code):
        code = code.replace(device[0], request.getfixturevalue("port"))
    Path("block.py").write_text(code, "utf-8")
    given = {"counts": counts, "core": lookup("dft").simulated(channels=8)}
    # Dask's workers import the main module, so only a script of its own may be that.
    if "__main__" in code:
        subprocess.run([sys.executable, "block.py"], check=True)
    else:
        runpy.run_path("block.py", given)

from pathlib import Path

import pytest
from tripcore.cli.main import main
from tripcore.settings.reading import read_settings
from tripcore.settings.source import SettingsError

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_examples_are_copied_and_an_edited_one_is_kept(capsys):
    assert main(["examples", "my/own"]) == 0
    for path in EXAMPLES.glob("*.*"):
        assert Path("my/own", path.name).read_bytes() == path.read_bytes()
    Path("my/own/feeder.toml").write_text("mine")
    Path("my/own/line.toml").unlink()
    assert main(["examples", "my/own"]) == 0
    assert Path("my/own/feeder.toml").read_text() == "mine"
    assert Path("my/own/line.toml").exists()
    assert "feeder.toml is already there" in capsys.readouterr().out


def test_a_file_in_the_way_is_one_error(capsys):
    Path("examples").write_text("")
    assert main(["examples"]) == 2
    assert "Not a directory" in capsys.readouterr().err


def test_with_no_folder_of_examples_the_installed_one_is_used_with_a_warning(capsys):
    assert main(["generate", "phase-to-ground", "-o", "f.cfg"]) == 0
    words = ["run", "f.cfg", "--engine", "model", "--csv", "f.csv"]
    assert main([*words, "--settings", "examples/overcurrent.toml"]) == 0
    assert "the installed example is used" in capsys.readouterr().err


def test_no_other_missing_file_is_taken_for_an_example():
    for path in ("feeder.toml", "my/examples/feeder.toml", "examples/mine.toml"):
        with pytest.raises(FileNotFoundError):
            read_settings(path)
    Path("examples").mkdir()
    with pytest.raises(SettingsError, match="tripcore examples"):
        read_settings("examples/feeder.toml")

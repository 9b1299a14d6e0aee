import json

from tripcore.cli.main import main


def test_the_reading_flags_reach_the_reader(tmp_path, capsys):
    path = tmp_path / "a.txt"
    path.write_bytes("Prąd\n1,500\n-2,250\n".encode("cp1250"))
    flags = ["--encoding", "cp1250", "--decimal", "comma", "--frequency", "60", "--json"]
    assert main(["info", str(path), *flags]) == 2
    assert "--rate" in capsys.readouterr().err
    assert main(["info", str(path), *flags, "--rate", "1000"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert (facts["duration"], facts["line_frequency"]) == (0.001, 60)
    assert [(c["name"], c["peak"]) for c in facts["channels"]] == [("Prąd", 2.25)]


def test_every_public_record_is_described(public_records, capsys):
    for path, expected in public_records.values():
        assert main(["info", str(path), "--json"]) == 0
        facts = json.loads(capsys.readouterr().out)
        assert len(facts["channels"]) == expected["analog_channels"]
        assert not any("--encoding" in warning for warning in facts["warnings"])

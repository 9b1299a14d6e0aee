"""What a release offers, as plain data. To hold a new release, run this at its commit:

python tests/release/surface.py tests/release/COMMIT
"""

import argparse
import hashlib
import importlib
import inspect
import json
import shutil
import sys
from pathlib import Path

import numpy as np
from tripcore.boards.design import Design
from tripcore.cli.main import COMMANDS, make_parser
from tripcore.constraints.boards import BOARDS
from tripcore.hdl.catalogue import CATALOGUE, METHODS
from tripcore.studies.relay import replay_relay
from tripcore.studies.replay import replay_recording, summarise
from tripcore.waveforms.synthetic import SCENARIOS, generate, scenario

#: What the manual and the examples name, besides the specs and cores of the catalogue.
NAMES = """
boards.host: BuildError Link LinkError Link.run Link.configure Link.state Link.close
boards.design: Design Design.of Design.command
constraints.board: Board
constraints.boards: BOARDS
constraints.devices: Device
hdl.catalogue: CATALOGUE METHODS Entry lookup Entry.spec Entry.core Entry.folded Entry.simulated
hdl.core: Core Core.latency
hdl.flow: History Wire delay dot each iterate multiply Wire.register Flow.voted
model.design.splitting: __name__
model.fixed: delayed
model.io.protocol: Layout
model.parameters: ParameterError choice parameter
model.protection.distance: Zone
model.protection.relay: Element
model.spec: CycleSpec Field Spec.exact Spec.reference Spec.decode Spec.inputs Spec.outputs
model.spec: Spec.settings Spec.setting_values Spec.warmup
sim.replay: interpret replay
sim.verification.bench: Bench Bench.check Vectors.of
studies.archive: find_recordings replay_archive
studies.relay: SettingsError read_settings replay_relay
studies.replay: MismatchError Replay.times Replay.trips replay_recording summarise
studies.replay: write_comtrade write_csv write_report
waveforms.formats: read
waveforms.formats.options: Options
waveforms.recording: Channel Recording RecordingError
waveforms.synthetic: SCENARIOS Fault SettingError Signal generate scenario
"""
FAULTS = ("phase-to-ground", "phase-to-phase", "three-phase", "reverse")


def names():
    lines = (line.split(": ") for line in NAMES.strip().splitlines())
    listed = [f"tripcore.{module}:{name}" for module, own in lines for name in own.split()]
    for module in map(importlib.import_module, ("tripcore", "tripcore.model", "tripcore.hdl")):
        listed += [f"{module.__name__}:{name}" for name in module.__all__]
    types = [kind for entry in CATALOGUE.values() for kind in (entry.spec_type, entry.core_type)]
    return [*listed, *dict.fromkeys(f"{kind.__module__}:{kind.__name__}" for kind in types)]


def arguments(name):
    """Each argument of what `name` stands for: its position if it has one, and its default."""
    module, _, path = name.partition(":")
    found = importlib.import_module(module)
    for part in path.split("."):
        found = getattr(found, part)
    if not callable(found) or (inspect.isclass(found) and issubclass(found, Exception)):
        return {}
    return {
        key: [
            position if x.kind == x.POSITIONAL_OR_KEYWORD else x.kind.name,
            "required" if x.default is x.empty else repr(x.default),
        ]
        for position, (key, x) in enumerate(inspect.signature(found).parameters.items())
    }


def flags(command):
    """The flags and arguments of a command and its subcommands, each with its choices."""

    def walk(parser, words):
        for action in parser._actions:
            if isinstance(action, argparse._SubParsersAction):
                for word, inner in action.choices.items():
                    if words or word == command:
                        yield from walk(inner, [*words, word])
            elif words:
                for flag in action.option_strings or [action.metavar]:
                    yield " ".join([*words[1:], flag]), sorted(action.choices or ())

    return dict(walk(make_parser([command]), []))


def core(name):
    entry = CATALOGUE[name]
    spec = entry.spec()
    return {
        "parameters": {
            key: {"default": repr(x.default), "choices": list(x.choices)}
            | ({"range": [x.low, x.high]} if np.isfinite(x.low) else {})
            for key, x in entry.parameters.items()
        },
        **{
            side: {key: f"{x.bits} {x.signed} {x.lsb:.9g} {x.unit}" for key, x in fields.items()}
            for side in ("inputs", "outputs", "settings")
            for fields in [getattr(spec, side)]
        },
    }


def checksum(name, n, outputs):
    """Of a method's `outputs` on load, a fault with an offset, and noise."""
    spec = METHODS[name].spec(samples_per_cycle=n)
    random = np.random.RandomState(n)  # NumPy keeps this generator's stream for ever.
    k = np.arange(14 * n)[:, None]
    data = {}
    for port in spec.inputs:
        wave = np.sin(2 * np.pi * k / n + random.uniform(0, 6, 3))
        fault = 14000 * wave + 9000 * np.exp((8 * n - k) / (2.5 * n)).clip(max=1)
        counts = np.rint(np.where(k < 8 * n, 1500 * wave, fault)).astype(np.int64)
        data[port] = counts + random.randint(-5, 6, counts.shape)
    results = spec.exact(data)
    words = np.array([results[output] for output in outputs], "<i8")
    return hashlib.sha256(words.tobytes()).hexdigest()[:16]


def trips(settings, fault):
    recording = generate(scenario(fault, duration=1)).recording
    found = replay_relay(recording, settings, engine="model").trips
    return [f"{element} {phase} {time:.6f}" for element, phase, time in found]


def result_names():
    """The CSV's columns, and the keys of the JSON."""

    def keys(data, prefix):
        for key, value in data.items():
            yield prefix + key
            value = value[0] if isinstance(value, list) and value else value
            if isinstance(value, dict):
                yield from keys(value, f"{prefix}{key}.")

    recording = generate(scenario("three-phase")).recording
    methods = ["dft", "rate-of-rise"]
    replay = replay_recording(
        recording, channels=["IA"], methods=methods, loops=["VA,IA"], engine="model"
    )
    return [*(name for name, _ in replay.columns()), *keys(summarise(replay), "")]


def identity(board):
    """What a board says of itself. A host that differs in this refuses the board."""
    return Design.of(board).layout.identity.decode()


def describe(folder):
    return {
        "names": {name: arguments(name) for name in names()},
        "commands": {command: flags(command) for command in COMMANDS},
        "cores": {name: core(name) for name in CATALOGUE},
        "checksums": {
            name: {n: checksum(name, n, entry.spec().outputs) for n in (24, 96)}
            for name, entry in METHODS.items()
        },
        "trips": {
            path.name: {fault: trips(path, fault) for fault in FAULTS}
            for path in sorted(folder.glob("*.toml"))
        },
        "results": dict.fromkeys(result_names(), True),
        "scenarios": dict.fromkeys(SCENARIOS, True),
        "boards": {board: identity(board) for board in BOARDS},
    }


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(exist_ok=True)
    for example in Path(__file__).parents[2].glob("examples/*.toml"):
        shutil.copy(example, folder)
    parts = [
        f'"{part}": {{\n' + ",\n".join(f'"{k}": {json.dumps(x)}' for k, x in facts.items()) + "\n}"
        for part, facts in describe(folder).items()
    ]
    (folder / "surface.json").write_text("{\n" + ",\n".join(parts) + "\n}\n")

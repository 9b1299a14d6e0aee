"""Settings drawn at random for the protection cores, each with input that probes its thresholds.

These cores put out only flags, so an error shows only where a decision is close. Each input is
therefore scaled, by bisection on the model, to each side of a point where some flag changes.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from ...model.fixed import Floats
from ...model.protection.banks import Banks
from ...model.protection.curves import HIGHEST_MULTIPLE
from ...model.protection.kinds.overcurrent import drawn
from ...model.protection.overcurrent import Overcurrent
from ...model.protection.polyphase import Polyphase
from ...model.protection.relay import Relay
from ...model.protection.trial import Trial
from ...model.spec import Spec
from .stimulus import Inputs

Waves = dict[str, Floats]
#: So many settings are drawn for a bench. A relay's draw sets every one of its elements.
_DRAWS = {Overcurrent: 32, Relay: 24, Polyphase: 12}
_BISECTIONS = 20


def setting_trials(
    spec: Spec, channels: int, seed: int = 0, repeats: int = 1
) -> Iterator[tuple[Spec, Inputs]]:
    """Specs for the same hardware, each with an input. Every curve and every slot is used."""
    rng, full_scale = np.random.default_rng([seed, 2]), -next(iter(spec.inputs.values())).low
    draw: Any = _banks if isinstance(spec, Banks) else _overcurrent
    for number in range(repeats * _DRAWS.get(type(spec), 0)):
        other, waves = draw(spec, Trial(rng, number, channels, max(full_scale, 201)))
        for data in _straddling(other, waves, rng):
            yield other, data


def _straddling(spec: Spec, waves: Waves, rng: Generator) -> list[Inputs]:
    """Two inputs, as alike as may be, whose flags differ. Voltages and `blocked` are not scaled."""

    def scaled(gain: Floats) -> Inputs:
        sized = {name: x if name[0] in "vb" else x * gain for name, x in waves.items()}
        return {
            k: np.rint(sized[k]).clip(x.low, x.high).astype(int) for k, x in spec.inputs.items()
        }

    def flags(gain: Floats) -> Any:
        results = spec.exact(scaled(gain))
        return np.vstack([results[k] for k, x in spec.results.items() if x.unit == "flag"])

    channels = next(iter(waves.values())).shape[1]
    near, far = np.ones(channels), rng.choice([0.6, 1.6], channels)
    before = flags(near)
    for _ in range(_BISECTIONS):
        middle = (near + far) / 2
        same = (flags(middle) == before).all(axis=0)
        near, far = np.where(same, middle, near), np.where(same, far, middle)
    return [scaled(near), scaled(far)]


def _overcurrent(spec: Overcurrent, trial: Trial) -> tuple[Spec, Waves]:
    spec, rng = drawn(spec, trial, trial.number, 1.9 * spec.full_scale), trial.rng
    shape = (6 * spec.samples_per_cycle, trial.channels)
    multiple = np.where(rng.random(shape) < 0.25, rng.uniform(0.4, 1.2, shape), 0)
    multiple += (multiple == 0) * rng.uniform(1, 1.4 * HIGHEST_MULTIPLE, shape)
    multiple = trial.steps(multiple, spec.samples_per_cycle)
    return spec, {"amplitude": multiple * spec.setting_values["pickup"]}


def _banks(spec: Banks, trial: Trial) -> tuple[Spec, Waves]:
    """The kinds take turns to give the stimulus."""
    elements = tuple(slot.kind.draw(spec, slot, trial) for slot in spec.slots)
    waves, own = list(spec.banks)[trial.number % len(spec.banks)].stimulus(spec, trial)
    silence = np.zeros_like(next(iter(waves.values())))
    waves |= {name: silence for name in spec.inputs if name not in waves}
    flags: Any = {k: trial.chance(0.5) for k, x in spec.own_settings.items() if isinstance(x, bool)}
    flags = {name: x for name, x in flags.items() if name in spec.settings}
    if spec.signalling:
        flags["alarms"] = frozenset(slot.name for slot in spec.slots if trial.chance(0.3))
    if spec.blocking:
        words = trial.rng.integers(
            spec.slot_flags.high + 1, size=(2, *next(iter(waves.values())).shape)
        )
        waves["blocked"] = trial.steps(words[0] & words[1], spec.warmup * 8)
    return replace(spec.with_elements(elements), **flags | own), waves

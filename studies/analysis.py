"""What happened in a recording, with or without a relay's settings."""

import os
import warnings
from collections.abc import Mapping
from typing import Any

from ..settings.relay import RelaySettings
from ..waveforms.recording import Recording
from .relay.opening import open_for, settings_from
from .relay.wiring import wire
from .replay.result import study_with
from .replay.settings import open_recording


def analyse(
    source: Recording | str | os.PathLike[str],
    settings: RelaySettings | str | os.PathLike[str] | None = None,
    *,
    reading: Mapping[str, Any] | None = None,
) -> list[dict[str, Any]]:
    """The recording's events, earliest first, as `events` of `tripcore run --json` has them.

    `settings` may name the channels and the rotation, and give the `[line]`.
    """
    if settings is None:
        found = study_with(open_recording(source, reading, {}), None)
    else:
        settings, recording = open_for(settings_from(settings), source, reading)
        found = study_with(recording, wire(settings, recording)[0])
    for warning in found.warnings:
        warnings.warn(warning, stacklevel=2)
    return found.events

"""Bringing a settings file and a recording together: their side, and the channels' names."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...model.protection.channels import VOLTAGES
from ...settings.reading import override, read_settings
from ...settings.relay import GROUPS, RelaySettings
from ...waveforms.recording import Channel, Recording, RecordingError, check_type, list_names
from ..events import study
from ..replay.settings import open_recording


def settings_from(
    given: RelaySettings | str | os.PathLike[str],
    method: str | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> RelaySettings:
    check_type("settings", given, RelaySettings | str | os.PathLike, "a settings file's path")
    if isinstance(given, RelaySettings):
        return override(given, method, parameters)
    return read_settings(given, method=method, parameters=parameters)


def open_for(
    settings: RelaySettings,
    source: Recording | str | os.PathLike[str],
    reading: Mapping[str, Any] | None,
    *,
    any_names: bool = False,
) -> tuple[RelaySettings, Recording]:
    """The recording on the settings' side. If they name no channel, or with `any_names` one that
    it lacks, they take its three-phase group."""
    recording = open_recording(source, reading, settings.parameters)
    named = list(_channels(settings, recording).values())
    if not named or (any_names and None in named):
        settings, recording = _with_found_group(settings, recording)
    used = filter(None, _channels(settings, recording).values())
    if settings.side and (other := [x.name for x in used if x.side not in (None, settings.side)]):
        if isinstance(source, Recording) or (reading or {}).get("side"):
            message = (
                f"the settings are {settings.side}, but the values of {list_names(other)} are not"
            )
            raise settings.source.error("side", message)
        converted = open_recording(
            source, {**(reading or {}), "side": settings.side}, settings.parameters
        )
        notes = dict.fromkeys([*recording.warnings, *converted.warnings])
        return open_for(settings, replace(converted, warnings=tuple(notes)), None)
    return settings, recording


def _channels(settings: RelaySettings, recording: Recording) -> dict[str | int, Channel | None]:
    found: dict[str | int, Channel | None] = {}
    for key in (key for group in GROUPS for key in getattr(settings, group)):
        try:
            found[key] = recording.channel(key)
        except RecordingError:
            found[key] = None
    return found


def _with_found_group(
    settings: RelaySettings, recording: Recording
) -> tuple[RelaySettings, Recording]:
    found, lacking = (
        study(recording),
        [k for k, x in _channels(settings, recording).items() if not x],
    )
    if not found.groups:
        if lacking:
            return settings, recording  # Wiring it says which channel is missing.
        raise settings.source.error(
            "currents",
            f"no three-phase currents were found in {recording.name}; name them as currents",
        )
    group = found.group_of(found.main_event)
    if lacking and not group.voltages and not set(VOLTAGES).isdisjoint(settings.positions_read):
        return settings, recording
    residual = [group.residual] if group.residual and settings.residual else []
    if "residual_range" in settings.inputs and not residual:
        return settings, recording
    own = {"currents": group.currents, "residual": residual, "voltages": group.voltages}
    names: dict[str, Any] = {key: tuple(x.name for x in channels) for key, channels in own.items()}
    if lacking:
        taken = ", ".join(name for each in names.values() for name in each)
        note = f"it has no {list_names(map(str, lacking))}, so the relay takes the group {taken}"
        recording = replace(recording, warnings=(*recording.warnings, note))
    return replace(settings, **names), recording

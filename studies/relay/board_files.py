"""Between a board's counts and a user's files in amperes and volts."""

import errno
import os
import tomllib
import warnings
from contextlib import ExitStack, suppress
from datetime import datetime
from pathlib import Path

import numpy as np

from ...boards.design import Design
from ...boards.host import Link
from ...boards.link.matching import settings_for
from ...boards.link.monitor import scales
from ...boards.link.records import Record
from ...common.errors import CheckError
from ...common.files import atomic_write
from ...model.fixed import Ints
from ...model.io.record import WORD_BITS
from ...model.protection.channels import CHANNELS, CHANNELS_PER_SET, VOLTAGES
from ...settings.reading import parse_settings
from ...settings.relay import RelaySettings, method_keys
from ...settings.source import TomlTable
from ...settings.writing import as_toml, keys_in_counts
from ...waveforms.adc import Adc
from ...waveforms.formats.comtrade_writer import write_comtrade
from ...waveforms.recording import Channel, Recording, RecordingError
from ...waveforms.sampling import Sampling
from .opening import open_for
from .wiring import wire


def check_unused(path: Path) -> None:
    """Refuse a name that either file of another record has, with its suffix in either case."""
    for name in (path, *map(path.with_suffix, (".cfg", ".CFG", ".dat", ".DAT"))):
        if os.path.lexists(name):
            raise _in_use(name)


def _in_use(path: Path) -> FileExistsError:
    message = "it exists, and a fetch replaces no file: choose another name"
    return FileExistsError(errno.EEXIST, message, str(path))


def write_record(record: Record, design: Design, path: Path) -> None:
    """Write `path`, a .cfg, and its .dat, as new files, and wait until the disk has them.

    A board has no clock, so the date is that of now.
    """
    method = design.relay.method
    stated = str((record.label.file or {}).get("side")).lower()
    side = stated if stated in ("primary", "secondary") else None
    channels = [
        Channel(name, unit, record.counts[:, k].astype(float) * lsb, lsb, side, phase=name[1])
        for k, (name, (lsb, unit)) in enumerate(
            zip(CHANNELS, scales(record.label, WORD_BITS), strict=True)
        )
    ]
    recording = Recording(
        name=str(path),
        times=np.arange(len(record.counts)) / method.sample_rate,
        channels=tuple(channels),
        line_frequency=method.frequency,
        station=design.board.name,
        start=datetime.now(),
    )
    trigger = record.trigger / method.sample_rate
    data_path = path.with_suffix(".DAT" if path.suffix.isupper() else ".dat")
    check_unused(path)
    with ExitStack() as undo:
        with atomic_write(path) as header, atomic_write(data_path) as data:
            write_comtrade(recording, header, data, status=record.states, trigger=trigger)
            for file in (header, data):
                file.flush()
                os.fsync(file.fileno())
            for name in (data_path, path):
                try:
                    name.touch(exist_ok=False)  # Of two programs that want it, only one gets it.
                except FileExistsError:
                    raise _in_use(name) from None
                undo.callback(name.unlink)
        undo.pop_all()
    _sync_folder(path.parent)


def _sync_folder(folder: Path) -> None:
    """Put its new names on the disk. Windows and some file systems have no way to ask for that."""
    with suppress(PermissionError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):
                raise
        finally:
            os.close(descriptor)


def settings_text(link: Link) -> str:
    """The board's settings as a file. It is checked to give the very bits that the board has."""
    link.require("Reading the settings")
    layout, design, stored = link.layout, link.design, link.stored()
    keys, heading = layout.unpack_settings(stored)[1].file, ""
    if not keys:
        keys = method_keys(design.method, design.relay.method) | keys_in_counts(design.scheme)
        heading = "# The board has no ranges, so a count stands here for an ampere or a volt.\n"
    text = heading + as_toml(keys)
    with suppress(ValueError):
        scheme = parse_settings(TomlTable(link.port, text, tomllib.loads(text))).scheme()
        if stored.startswith(layout.pack_settings(settings_for(design, scheme, live=True))):
            return text
    raise CheckError(
        f"{link.port}: the board does not hold the file that its settings came from. It was too "
        "long, or was written by an earlier release or from Python in counts. Configure it again"
    )


def converter_counts(source: Recording | Path, settings: RelaySettings, design: Design) -> Ints:
    """The 16-bit sets that a converter with the settings' ranges would read from `source`."""
    settings, recording = open_for(settings, source, None)
    _, wired = wire(settings, recording)
    wiring = {k: channel for k, channel in wired.items() if k in settings.ranges}
    if not settings.voltages and VOLTAGES[0] in settings.ranges:
        named = {channel.name.upper(): channel for channel in recording.channels}
        wiring |= {k: named[CHANNELS[k]] for k in VOLTAGES if CHANNELS[k] in named}
    method = design.relay.method
    if recording.line_frequency not in (None, method.frequency):
        message = (
            f"the board is built for {method.frequency:g} Hz, not {recording.line_frequency:g}"
        )
        warnings.warn(f"{recording.name}: {message}; see --frequency", stacklevel=1)
    sampling = Sampling(recording, method.samples_per_cycle, method.frequency)
    segments = list(sampling.segments(list(wiring.values())))
    if len(segments) != 1 or len(segments[0].values) < design.relay.samples_per_cycle:
        raise RecordingError(
            f"{recording.name}: a converter needs a cycle or more of waveform, with no gap or "
            "missing sample"
        )
    counts = np.zeros((len(segments[0].values), CHANNELS_PER_SET), np.int64)
    for values, (k, channel) in zip(segments[0].values.T, wiring.items(), strict=True):
        peak = settings.ranges[k].peak / channel.multiplier
        counts[:, k] = np.rint(Adc(peak, WORD_BITS).counts(values))
    return counts

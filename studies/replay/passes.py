"""The one loop of every replay: resample, convert to counts, run an engine, store the results."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace

import numpy as np

from ...model.blocks import Blocks
from ...model.bus import quality
from ...model.fixed import Floats, Ints
from ...model.protection.scheme import Scheme
from ...model.spec import Payloads
from ...waveforms.adc import Adc
from ...waveforms.recording import Channel, list_names
from ...waveforms.sampling import Sampling
from ..progress import progress_bar
from .engines import Engine, Method, MismatchError, Progress, rounded
from .faint import Fill, faint_warnings
from .result import Replay

#: Takes some rows of the replay, and what one channel of a core put out on them.
Store = Callable[[slice, Payloads], None]
#: The rows that are computed at once, if the cores allow. A relay needs about 2 kB for each.
BLOCK_ROWS = 1 << 14


@dataclass(frozen=True)
class Pass:
    """Some channels through some cores. A sample missing from any channel restarts them all."""

    #: The channel in each column of the counts. None is a column of zeros.
    columns: Sequence[Channel | None]
    methods: Sequence[Method]
    #: Where results go, by the method's name and the core's channel.
    stores: Mapping[tuple[str, int], Sequence[Store]]
    #: What an error calls the cores, if not by the channel's name.
    label: str = ""
    #: The relay whose cores the methods are, if its elements block one another or quality does.
    scheme: Scheme | None = None

    def methods_for(self, counts: Floats, invalid: Ints | None) -> Sequence[Method]:
        if not self.scheme:
            return self.methods
        inputs = zip(
            self.methods, quality.inputs(self.scheme, rounded(counts), invalid), strict=True
        )
        return [replace(method, blocked=own["blocked"]) for method, own in inputs]

    @property
    def results(self) -> list[tuple[str, int]]:
        """The keys of `stores`, in the order in which an engine gives their results."""
        return [(x.name, k) for x in self.methods for k in range(x.channels(len(self.columns)))]


def missing_alike(channels: Iterable[Channel]) -> list[list[Channel]]:
    """The channels, grouped by which of their samples are missing."""
    groups: dict[bytes, list[Channel]] = {}
    for channel in channels:
        groups.setdefault(np.packbits(np.isnan(channel.values)).tobytes(), []).append(channel)
    return list(groups.values())


def run_passes(
    blank: Replay, passes: Sequence[Pass], adcs: Mapping[str, Adc], engine: Engine, *, show: bool
) -> Replay:
    """Fill in `blank`, whose series the passes store into. `adcs` are by channel's name."""
    sampling = blank.sampling
    label = "compiling what is new, and replaying" if engine.name == "rtl" else "replaying"
    work = len(sampling.times) * sum(len(each.results) for each in passes)
    clipped: Counter[str] = Counter()
    fills: dict[str, Fill] = {}
    with progress_bar(label, work, show=show) as progress:
        for each in passes:
            clipped |= _run(each, sampling, adcs, engine, progress, fills)
    warnings = (*sampling.recording.warnings, *sampling.warnings, *blank.warnings)
    warnings += (*_warnings(blank, clipped), *faint_warnings(fills, relay=bool(blank.explain)))
    if unchecked := sorted(engine.unchecked):
        warnings += (
            f"the board has another revision of {list_names(unchecked)}, so its results could not "
            "be checked, and may have a fault that is corrected since; build and flash it again",
        )
    return replace(blank, board_clocks=engine.clocks, unchecked=unchecked, warnings=warnings)


def _run(
    each: Pass,
    sampling: Sampling,
    adcs: Mapping[str, Adc],
    engine: Engine,
    progress: Progress,
    fills: dict[str, Fill],
) -> Counter[str]:
    """Run one pass, count each channel's clipped samples, and put its size in `fills`."""

    def run(rows: slice, counts: Floats) -> None:
        invalid = None if sampling.invalid is None else sampling.invalid[rows]
        results = engine.run(each.methods_for(counts, invalid), counts, progress)
        for method, k in each.results:
            try:
                payloads = next(results)
            except MismatchError as error:
                place = each.label or getattr(each.columns[k], "name", "")
                raise error.at(sampling.recording.name, place, sampling.times[rows][0]) from None
            for store in each.stores.get((method, k), ()):
                store(rows, payloads)

    in_blocks = engine.runs_in_blocks and all(x.runs_in_blocks for x in each.methods)
    own = {x.name: Fill(x, adcs[x.name]) for x in each.columns if x}
    fills |= own
    return feed(run, each.columns, sampling, adcs, in_blocks=in_blocks, fills=own.values())


def feed(
    run: Callable[[slice, Floats], None],
    columns: Sequence[Channel | None],
    sampling: Sampling,
    adcs: Mapping[str, Adc],
    *,
    in_blocks: bool,
    fills: Collection[Fill] = (),
) -> Counter[str]:
    """Call `run(rows, counts)` on all the waveform, and count each channel's clipped samples.

    The models that `run` calls start from reset after each gap.
    """
    inputs = {k: channel for k, channel in enumerate(columns) if channel}
    clipped: Counter[str] = Counter()
    for segment in sampling.segments(list(inputs.values())):
        for fill in fills:
            column = [x.name for x in inputs.values()].index(fill.channel.name)
            fill.add(segment.values[:, column], round(sampling.samples_per_cycle))
        blocks, step = Blocks(), BLOCK_ROWS if in_blocks else len(segment.values)
        for start in range(0, len(segment.values), step):
            values, first = segment.values[start : start + step], segment.rows.start + start
            counts = np.zeros((len(values), len(columns)))
            for index, (k, channel) in enumerate(inputs.items()):
                counts[:, k] = adcs[channel.name].counts(values[:, index])
                clipped[channel.name] += adcs[channel.name].clips(values[:, index])
            with blocks.next(len(counts)) if in_blocks else nullcontext():
                run(slice(first, first + len(counts)), counts)
    return clipped


def _warnings(replay: Replay, clipped: Counter[str]) -> list[str]:
    notes = {
        "clipped at full scale, so amplitudes read low: {}": [
            f"{name} ({count} samples)" for name, count in (+clipped).items()
        ],
        "too little current or waveform for an impedance on {}": [
            name for name, loop in replay.loops.items() if np.isnan(loop.outputs["angle"]).all()
        ],
        "too little unbroken waveform for {} to act": [
            f"{name} {phase}"
            for name, phases in replay.elements.items()
            for phase, series in phases.items()
            if np.isnan(series).all()
        ],
    }
    for method in replay.fields:
        notes[f"too little waveform for {method} to settle on {{}}"] = [
            name
            for name, result in replay.channels.items()
            if all(np.isnan(series).all() for series in result.outputs[method].values())
            and not np.isnan(result.channel.values).all()
        ]
    return [note.format(list_names(names)) for note, names in notes.items() if names]

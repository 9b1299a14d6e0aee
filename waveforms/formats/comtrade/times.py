"""When each row of a COMTRADE record was sampled."""

from pathlib import Path

import numpy as np

from ...recording import Floats, RecordingError
from ...timing import even_out
from ..options import TIME_UNITS, Options
from .header import Header

#: Where timestamps start again from 0: the counter's width, or a second, minute, hour or day.
_WRAPS = (2**16, 2**24, 2**31, 2**32, *(10**n for n in range(5, 11)), 6e7, 36e8, 864e8)


def count_rows(numbers: Floats, header: Header, warnings: list[str]) -> int:
    """How many of the rows are samples. Those past the declared end are, if they count on."""
    ends = [end for _, end in header.rates]
    declared, rows = ends[-1], len(numbers)
    if not declared or rows in (declared, sum(ends)):
        return rows
    warnings.append(f"the header declares {declared} samples, but there are {rows}")
    counting = rows > declared + 1 and (np.diff(numbers[declared - 1 :]) == 1).all()
    return rows if counting else min(rows, declared)


def sample_times(
    path: Path,
    numbers: Floats,
    stamps: Floats,
    header: Header,
    options: Options,
    warnings: list[str],
) -> Floats:
    """Times from the sample rates, which are exact, with the gaps that only the rows show."""
    tick = header.multiplier * TIME_UNITS.get(options.time_unit or "", header.time_base)
    rates, ends = np.array([(options.rate, 0)] if options.rate else header.rates, np.float64).T
    stamped = _unwrapped_steps(stamps)
    if not rates.all():
        if not (stamped >= 0).all() or (len(stamped) and not stamped.any()):
            raise RecordingError(
                f"{path}: the header has no sample rate, and the timestamps do not advance at "
                f"sample {(stamped >= 0).argmin() + 2}; give --rate"
            )
        return even_out(np.concatenate([[0.0], np.cumsum(stamped)]), warnings) * tick

    if ends.sum() == len(stamps) or (np.diff(ends) < 0).any():
        ends = np.cumsum(ends)  # Each rate's own count, in place of its last sample's number.
    counted = _counted_steps(path, numbers)
    # The step that follows a sample is at that sample's rate.
    block = np.searchsorted(ends, np.cumsum(counted) - counted + 1)
    steps = 1 / rates[np.minimum(block, len(rates) - 1)]
    ratio = stamped * tick / steps
    known = ratio[ratio >= 0]
    # Timestamps may be blank, coarse or in another unit, so a gap is a step long for this file.
    usual = np.quantile(known, 0.9, method="lower") if len(known) > len(ratio) / 2 else 0
    if usual > 0:
        scale = float(known[known <= 1.5 * usual].mean())
        agree = abs(scale - 1) < 0.05 or abs(np.median(known) - 1) < 0.02
        if not agree and not options.rate:
            warnings.append(
                f"the timestamps run {scale:.4g} times as fast as the header's sample rates, "
                "which are used; if those are wrong, give --rate"
            )
        # One wrong timestamp leaps and comes back.
        back = np.pad(ratio < 0, 1)
        gaps = (ratio > 1.5 * usual) & ~back[:-2] & ~back[2:]
        counted = np.where(gaps, ratio / (1 if agree else scale), counted)
    return np.concatenate([[0.0], np.cumsum(steps * counted, dtype=np.longdouble).astype(float)])


def _counted_steps(path: Path, numbers: Floats) -> Floats:
    """The samples from each row to the next: more than 1 where rows were lost."""
    steps = np.diff(numbers)
    if np.count_nonzero(steps == 1) < len(steps) / 2:
        return np.ones(len(steps))
    afresh = (steps < 0) & np.isin(numbers[1:], (0, 1, -(2**15)))
    steps[afresh | np.isnan(steps)] = 1
    if (wrong := (steps < 1) | (steps > 2**32)).any():
        row = int(wrong.argmax())
        raise RecordingError(
            f"{path}: the rows are out of order: sample {numbers[row + 1]:.0f} follows "
            f"sample {numbers[row]:.0f}"
        )
    return steps


def _unwrapped_steps(stamps: Floats) -> Floats:
    steps = np.diff(stamps)
    if (steps < 0).any() and (steps > 0).any():
        usual = np.median(steps[steps > 0])
        for wrap in _WRAPS:
            steps[(steps < 0) & (abs(steps + wrap - usual) < usual / 2)] += wrap
    return steps

"""How a board's fault recorder lays out its memory."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..fixed import Array, Ints
from ..protection.channels import CHANNELS_PER_SET

WORD_BITS = 16
#: A record has at least so many cycles before its trigger, and so many after.
CYCLES_BEFORE, CYCLES_AFTER = 6, 25
#: A set's states begin with this flag, which is high from the trigger on, and the four trip pins.
FIXED_STATES = ("triggered", "trip A", "trip B", "trip C", "trip N")
#: The word that answers FETCH has the number of the next set below this bit, and in it whether
#: the ring has been round.
WRAPPED_BIT = 15


@dataclass(frozen=True)
class Ring:
    """Banks of `bank_words`: first those of the samples, and then one for each word of states."""

    sets: int
    sets_after: int
    state_bits: int
    bank_words: int

    @classmethod
    def of(cls, cycle: int, elements: int, bank_words: int, most_sets: int) -> "Ring":
        """Whole banks are used, and at least one, so there is often more before the trigger."""
        in_a_bank = bank_words // CHANNELS_PER_SET
        banks = -(-(CYCLES_BEFORE + CYCLES_AFTER) * cycle // in_a_bank)
        sets = min(banks, max(most_sets // in_a_bank, 1)) * in_a_bank
        after = min(CYCLES_AFTER * cycle + 1, max(sets - CYCLES_BEFORE * cycle, sets // 2))
        return cls(sets, after, len(FIXED_STATES) + elements, bank_words)

    @property
    def sample_banks(self) -> int:
        return self.sets * CHANNELS_PER_SET // self.bank_words

    @property
    def state_banks(self) -> int:
        return -(-self.state_bits // WORD_BITS)

    def read(self, page: Callable[[int], bytes], word: int) -> tuple[Ints, Array]:
        """Each set's samples and states, oldest first. `word` is that of an answer to FETCH."""
        wrapped, end = divmod(word, 1 << WRAPPED_BIT)
        used, page_words = self.sets if wrapped else end, len(page(0)) // 2

        def words(bank: int, count: int) -> Array:
            first = bank * self.bank_words // page_words
            data = b"".join(page(first + k) for k in range(-(-count // page_words)))
            return np.frombuffer(data, "<i2")[:count]

        samples = words(0, used * CHANNELS_PER_SET).reshape(-1, CHANNELS_PER_SET).astype(np.int64)
        banks = np.column_stack(
            [words(self.sample_banks + k, used) for k in range(self.state_banks)]
        )
        states = np.unpackbits(
            banks.view(np.uint8), axis=1, count=self.state_bits, bitorder="little"
        )
        # A set that was cut short may have overwritten the oldest.
        order = np.roll(np.arange(used), -end)[wrapped:]
        return samples[order], states[order]

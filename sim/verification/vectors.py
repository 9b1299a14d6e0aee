"""What a bench plays to a core, and what must come out. It needs no simulator, nor NumPy."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

if TYPE_CHECKING:
    from ...hdl.core import Core
    from ...model.spec import Spec
    from ..inputs import Data


@dataclass(frozen=True)
class Vectors:
    """Inputs from reset, the results they must give, and the timing the core states.

    `inputs` and `outputs` hold a list for each field, with the channels interleaved.
    """

    inputs: dict[str, list[int]]
    outputs: dict[str, list[int]]
    signed_outputs: frozenset[str]
    channels: int
    clocks_per_sample: int
    latency: int
    settings: dict[str, int] = field(default_factory=dict)

    @classmethod
    def of(cls, core: "Core[Any]", data: "Data", spec: "Spec | None" = None) -> Self:
        """The vectors for `data`, of the shape `(samples, core.channels)`, by the core's model.

        `spec` may stand in for the core's own, if the two differ only in their settings.
        """
        from ...hdl.core import MARK
        from ..inputs import checked

        spec = spec or core.spec
        columns = checked(core, data)
        results = spec.exact(data)
        firsts = [int(k % core.channels == 0) for k in range(results.size)]
        mark = {MARK: firsts} if core.marks == "on" else {}
        return cls(
            {name: c.ravel().tolist() for name, c in columns.items()} | mark,
            {name: results[name].ravel().tolist() for name in spec.outputs} | mark,
            frozenset(name for name, output in spec.outputs.items() if output.signed),
            core.channels,
            core.clocks_per_sample,
            core.latency,
            spec.setting_values,
        )

    def __len__(self) -> int:
        return len(next(iter(self.inputs.values())))

    def place(self, index: int) -> str:
        """Where a transfer stands in the data, counting from 0."""
        return f"sample {index // self.channels}, channel {index % self.channels}"

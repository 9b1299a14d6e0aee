"""The sequenced form: a datapath as a fixed program for one accumulator.

```text
datapath --tracing, lowering--> graph --selection--> statements --assembly--> program --> engine
```

The datapath runs once on a flow that only records what it computes. That graph of integers is cut
into statements, each of which fills the accumulator and stores it. The assembler overlaps them in
the engine's pipeline, and gives every value an address.
"""

from .assembly import assemble
from .engine import run, setting_port
from .graph import WORD
from .operands import SINGLE_PORT
from .program import Program
from .tracing import trace

__all__ = ["SINGLE_PORT", "WORD", "Program", "assemble", "run", "setting_port", "trace"]

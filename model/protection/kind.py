"""What a kind of element declares. All that the project does with an element follows from this."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..arithmetic.timing import samples_since
from ..fixed import Array, Floats
from ..formulas import Formulas
from ..parameters import Parameters
from ..spec import Field
from .channels import CURRENTS
from .keys import Key, Scale, Values
from .trial import Trial

#: A field of the `settings` port: its name, its format, and its value before rounding.
Setting = tuple[str, Field, float]
#: An element's `pickup` and `trip` at each sample, and whatever else explains them. The name of
#: what holds a trip back starts with "held by".
States = dict[str, Array]
#: A time in samples, and the seconds that it holds at the highest sample rate.
DELAY, LONGEST_DELAY = Field(24, signed=False, unit="ratio"), 600


@dataclass(frozen=True)
class Element:
    """An element's settings in counts, and the channels of a set that it watches.

    The type of `spec` tells its kind. Of a `RateOfRise`, only the `threshold` and `floor` count.
    """

    spec: Any
    watches: tuple[int, ...] = CURRENTS
    #: Whether an overcurrent element is held through a transformer's inrush.
    restrained: bool = False

    @property
    def values(self) -> dict[str, Any]:
        """By the names of a file's keys."""
        return {**vars(self.spec), "inrush_restraint": self.restrained}


class Slot(NamedTuple):
    """Room for one element. A spare one has no `element`, and its `spec` has the defaults."""

    kind: "Kind"
    number: int
    spec: Any
    element: Element | None

    @property
    def name(self) -> str:
        return f"{self.kind.slot}{self.number}"


class Plot(NamedTuple):
    """A figure of the report. With one label it is over time. With two it is the complex plane,
    or if `logarithmic`, the time to trip against the current."""

    title: str
    caption: str
    labels: tuple[str, ...]
    logarithmic: bool = False


@dataclass(frozen=True)
class Kind(ABC):
    """A `core` is the spec that has room for the kind, and `measured` is its measurements."""

    #: In messages, and at the start of the names of its ports.
    name: ClassVar[str]
    slot: ClassVar[str]
    #: Several kinds can be one `family`, which is then their `kind` in a settings file. Each takes
    #: the elements whose keys have one of the values in `when`.
    family: ClassVar[str] = ""
    when: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    #: The type of its settings in counts.
    spec_type: ClassVar[type[Parameters]]
    #: Raise it when the same settings and samples give other bits.
    revision: ClassVar[int] = 1
    #: The option, if any, without which its bits are still those of the revision before.
    revised_option: ClassVar[str] = ""
    keys: ClassVar[tuple[Key, ...]]
    #: The groups of channels that it reads, and whether it needs all three phases of each.
    signals: ClassVar[tuple[str, ...]] = ("currents",)
    needs_three_phases: ClassVar[bool] = False
    needs_whole_cycle: ClassVar[bool] = True
    #: Its phases or loops, if it acts on a whole set. If not, they are the channels it watches.
    places: ClassVar[tuple[str, ...]] = ()
    #: The key that sets its level; and 1 if it picks up above that, or -1 if below.
    level_key: ClassVar[str] = "pickup"
    sense: ClassVar[int] = 1
    #: The setting by which a spare slot is turned off.
    switch: ClassVar[str] = "watches"
    #: Each parameter of the core that makes room for more, and whether these keys need it.
    options: ClassVar[Mapping[str, Callable[[Values], object]]] = {}
    #: Of its settings and results, for a data sheet. `{element}` stands for the element.
    meanings: ClassVar[Mapping[str, str]]
    plot: ClassVar[Plot | None] = None
    #: Whether it can be held back even with none of its `options`.
    has_holds: ClassVar[bool] = False

    @property
    def written(self) -> str:
        """Its `kind` in a settings file."""
        return self.family or self.name

    def takes(self, values: Values) -> bool:
        return all(values.get(key, own[0]) in own for key, own in self.when.items())

    def holds(self, element: Element) -> bool:
        return isinstance(element.spec, self.spec_type) and self.takes(element.values)

    def logical_node(self, values: Values) -> str:
        """An element's class in IEC 61850-7-4. This one is for a function that has none."""
        return "GAPC"

    def check(self, values: Values, stated: Iterable[str]) -> None:  # noqa: B027
        """Raise a `ParameterError`, with its `key`, if the keys disagree with one another."""

    @abstractmethod
    def in_counts(self, values: Values, scale: Scale) -> Element:
        """The element that a file's keys describe."""

    @abstractmethod
    def examples(self, core: Any) -> list[Element]:
        """The elements of a core that was given none."""

    def shared_settings(self, core: Any) -> Iterable[Setting]:
        return ()

    @abstractmethod
    def settings(self, core: Any, slot: Slot) -> Iterable[Setting]:
        """One slot's fields. If one is added later, 0 must stand for the earlier behaviour."""

    @abstractmethod
    def formulas(self, core: Any) -> Formulas:
        """How `settings` and `shared_settings` are computed, for a data sheet."""

    def equations(self, core: Any) -> list[str]:
        """How it decides, where `meanings` do not say. See `Spec.equations`."""
        return []

    def results(self, core: Any) -> dict[str, Field]:
        """What the core puts out besides the trips. Each is an attribute of `measured`."""
        return {}

    def warmup(self, core: Any) -> int:
        """The samples after a reset in which it cannot trip."""
        return int(core.warmup)

    @abstractmethod
    def compute(self, core: Any, measured: Any, slots: list[Slot]) -> Iterable[States]:
        """The states of the slots in use, from integers or from floats. Axis 0 is any `places`.

        While `measured.blocked(slot)`, an element neither trips nor runs its timer. Its pickup
        does not depend on that.
        """

    @abstractmethod
    def reading(self, measured: Any, slot: Slot, values: Values) -> tuple[Array, Array]:
        """What it measures: as a multiple of its level, and in that key's unit. NaN where it
        cannot act. Both have the shape of a state."""

    def timer(self, measured: Any, slot: Slot, states: States) -> Array:
        """The share of its time that has run."""
        held = [state for name, state in states.items() if name.startswith("held by")]
        running = states["pickup"] & ~measured.blocked(slot) & ~np.any(held, axis=0)
        time_first = np.moveaxis(running, int(bool(self.places)), 0)
        samples = np.moveaxis(samples_since(~time_first), 0, int(bool(self.places)))
        delay = measured.setting.get(f"{slot.name}_delay", 0)
        return np.where(states["trip"], 1, samples / (delay + 1))

    @abstractmethod
    def draw(self, core: Any, slot: Slot, trial: Trial) -> Element:
        """A random element for the bench, which `stimulus` brings near to a trip."""

    def stimulus(self, core: Any, trial: Trial) -> tuple[dict[str, Floats], dict[str, Any]]:
        """The core's inputs for a trial, and any of the core's own settings."""
        return {"sample": trial.sines(core.samples_per_cycle, core.warmup)}, {}

    def traces(self, measured: Any, slot: Slot, values: Values) -> dict[str, Array]:
        """What its plot shows at each sample, in the units of its keys."""
        return {}

    def boundary(self, values: Values) -> Array | float:
        """The level, or the outline on the plane, at which it picks up."""
        return float(values["pickup"])

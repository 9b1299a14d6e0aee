"""A whole relay as one checked value, which a replay, a build, an export and a board all take."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count
from typing import Any

from ..model.bus.settings import SAMPLE_RATES, Bus
from ..model.bus.subscriber import Subscriber
from ..model.io.label import Label
from ..model.parameters import ParameterError
from ..model.protection.banks import options_for
from ..model.protection.channels import CHANNELS, PHASES, RESIDUAL, RESIDUALS, named_phases
from ..model.protection.keys import Range, Scale
from ..model.protection.kind import Element, Kind
from ..model.protection.polyphase import Polyphase
from ..model.protection.relay import Relay
from ..model.protection.scheme import ROOM, SLOT_COUNTS, Scheme, room_for_all
from ..model.spec import CycleSpec
from .elements import ElementSettings
from .line import ProtectedLine
from .source import SettingsError, TomlTable

#: The positions in a set that each key of the file fills.
GROUPS = {"currents": PHASES["currents"], "residual": (RESIDUAL,), "voltages": PHASES["voltages"]}
#: What a stream is scaled to where the file gives no range.
_ANY_RANGE = 1e6


@dataclass(frozen=True, eq=False, kw_only=True)
class RelaySettings:
    """A relay's method, elements, channels and ranges.

    `currents`, `residual` and `voltages` hold a recording's names, or its positions from 1.
    """

    method: str
    method_type: type[CycleSpec]
    #: Those that were stated, of the method and of its hardware.
    parameters: Mapping[str, Any]
    currents: tuple[str | int, ...]
    residual: tuple[str | int, ...]
    voltages: tuple[str | int, ...]
    #: Those that are enabled, and the others.
    elements: tuple[ElementSettings, ...]
    disabled: tuple[ElementSettings, ...] = ()
    #: The order in which the phases peak.
    rotation: str = "ABC"
    #: The side of the transformers that its values are on, if it says.
    side: str | None = None
    #: The converter's range at each position of a set. Empty if the file has no `[inputs]`.
    ranges: Mapping[int, Range]
    source: TomlTable
    bus: Bus = field(default_factory=Bus)
    line: ProtectedLine | None = None

    @property
    def all_elements(self) -> list[ElementSettings]:
        return sorted((*self.elements, *self.disabled), key=lambda element: element.source.path)

    def blockers(self, element: ElementSettings) -> list[ElementSettings]:
        return [other for other in self.elements if other.name in element.blocked_by]

    def of_kind(self, kind: str) -> list[ElementSettings]:
        return [element for element in self.elements if element.kind == kind]

    @cached_property
    def by_slot(self) -> dict[str, ElementSettings]:
        """The elements, by the name of the slot that each takes."""
        numbers: dict[Kind, Iterator[int]] = defaultdict(count)
        return {f"{x.declared.slot}{next(numbers[x.declared])}": x for x in self.elements}

    @cached_property
    def channels(self) -> dict[int, str | int]:
        """The channel at each position of a set that has one."""
        channels: dict[int, str | int] = {}
        for group, positions in GROUPS.items():
            keys = getattr(self, group)
            # Fewer than three need not start at phase A: their names may say.
            named = named_phases([x if isinstance(x, str) else "" for x in keys])
            if not len(named) == len(keys) < len(positions):
                named = {k: k for k in range(len(keys))}
            channels |= {positions[phase]: keys[k] for phase, k in named.items()}
        return dict(sorted(channels.items()))

    def reads(self, element: ElementSettings) -> tuple[int, ...]:
        """The positions of the channels that an element needs. A residual may be a sum of three."""
        kind = element.declared
        phases = tuple(k for group in kind.signals for k in PHASES[group] if k in self.channels)
        if element.residual and RESIDUALS[kind.signals[0]] in self.channels:
            return (RESIDUALS[kind.signals[0]], *phases * kind.needs_three_phases)
        return phases

    def depends_on(self, element: ElementSettings, channel: int) -> frozenset[int]:
        """The positions whose missing samples restart an element's trip on `channel`."""
        if blockers := self.blockers(element):
            return frozenset(k for each in (element, *blockers) for k in self.reads(each))
        whole_set = element.declared.places or element.residual
        return frozenset(self.reads(element) if whole_set else (channel,))

    @property
    def positions_read(self) -> frozenset[int]:
        return frozenset(k for element in self.elements for k in self.reads(element))

    @cached_property
    def method_spec(self) -> CycleSpec:
        own = self.parameters.keys() & self.method_type.parameters().keys()
        return self.method_type(**{name: self.parameters[name] for name in own})

    @cached_property
    def _in_counts(self) -> list[tuple[ElementSettings, Scale, Element, dict[str, float]]]:
        """Each element, its scale, itself in counts, and its shared keys in counts."""
        if not self.ranges and self.elements:
            units = {CHANNELS[k][0] for k in self.positions_read}
            raise SettingsError(
                f"{self.source.file}: hardware needs the converter's range, to turn amperes into "
                "counts. Add this at the end of the file, with your own values:\n[inputs]"
                + "\ncurrent_range = 30000.0  # peak amperes at full scale" * ("I" in units)
                + "\nvoltage_range = 200000.0  # peak volts" * ("V" in units)
            )
        cycle, found = Relay(method=self.method_spec, elements=()).differentiator, []
        for element in self.elements:
            kind, reads = element.declared, self.reads(element)
            ranges = {"A" if CHANNELS[k][0] == "I" else "V": self.ranges[k] for k in reads[::-1]}
            watches = (RESIDUALS[kind.signals[0]],) if element.residual else reads
            summed = watches[0] not in reads
            scale = Scale(element.keys, element.values, cycle, ranges, watches, summed)
            with element.source.blamed("kind"):
                if kind.needs_whole_cycle and (n := self.method_spec.samples_per_cycle) % 1:
                    message = f"{kind.name} needs a whole number of samples a cycle, not {n:g}"
                    raise ParameterError(message)
                shared = {key.name: scale.counts(key.name) for key in kind.keys if key.shared}
                found.append((element, scale, kind.in_counts(element.values, scale), shared))
        return found

    @property
    def warnings(self) -> list[str]:
        """About settings that are only a few counts."""
        coarse = ((x.source, scale.warnings) for x, scale, *_ in self._in_counts)
        return [x.say(k, text) for x, texts in coarse for k, text in texts.items() if k in x.values]

    @property
    def defaults(self) -> list[dict[str, Any]]:
        """Each setting that followed the full scale."""
        return [
            {"element": element.name, "key": key, "value": value, "unit": unit}
            for element, scale, *_ in self._in_counts
            for key, (value, unit) in scale.defaults.items()
        ]

    @property
    def room(self) -> dict[str, int]:
        """The cores' parameters that make room for just these elements, enabled or not."""
        elements = self.all_elements
        room = {
            name: sum(x.declared == kind for x in elements) for kind, name in SLOT_COUNTS.items()
        }
        room["blocking"] = int(any(x.blocked_by for x in elements))
        room["signalling"] = int(any(x.blocked_by or x.alarm for x in elements))
        room["either_rotation"] = int(self._needs_acb(elements))
        wired = {"residual_channel": bool(self.residual)}
        return room_for_all(
            room, *(options_for(x.declared, {**x.values, **wired}) for x in elements)
        )

    def _needs_acb(self, elements: Iterable[ElementSettings]) -> bool:
        return self.rotation == "ACB" and any(x.declared.needs_three_phases for x in elements)

    def scheme(self, **room: Any) -> Scheme:
        """The relay in counts, with `self.room` unless `room` asks for more."""
        room = {name: ROOM[name].check(given) for name, given in room.items()}
        for name, asked in room.items():
            if asked < (needed := self.room[name]):
                raise ParameterError(f"{name} is {asked}, but {self.source.file} needs {needed}")
        slots = {element.name: slot for slot, element in self.by_slot.items()}
        return Scheme.of(
            self.method_spec,
            self.room | room,
            [element for _, _, element, _ in self._in_counts],
            sum_residual=not self.residual,
            sum_voltages=any(
                x.residual and x.declared.signals[0] == "voltages" for x in self.elements
            ),
            acb=self._needs_acb(self.elements),
            alarms=frozenset(slots[x.name] for x in self.elements if x.alarm),
            blockers=frozenset(
                (slots[x.name], slots[other.name])
                for x in self.elements
                for other in self.blockers(x)
            ),
            **{key: x for *_, shared in self._in_counts for key, x in shared.items()},
        )

    def specs(self, **room: Any) -> tuple[Relay, Polyphase | None]:
        """The two cores of `scheme`."""
        scheme = self.scheme(**room)
        return scheme.relay, scheme.polyphase

    @property
    def inputs(self) -> dict[str, float]:
        """The file's `[inputs]`."""
        return {each.key: each.peak for each in self.ranges.values()}

    def for_the_bus(self) -> "RelaySettings":
        """These settings, at 80 samples a cycle unless they state another of a stream's rates."""
        settings = replace(self, parameters={"samples_per_cycle": 80, **self.parameters})
        if (rate := settings.method_spec.sample_rate) not in SAMPLE_RATES:
            raise self.source.error(
                "parameters",
                f"a stream has 4000 or 4800 samples a second, not {rate:g}: set samples_per_cycle "
                "to 80, or at 50 Hz to 96",
            )
        return settings

    @property
    def subscriber(self) -> Subscriber:
        method = self.scheme().relay.method
        amperes, volts = (self.inputs.get(f"{x}_range", _ANY_RANGE) for x in ("current", "voltage"))
        rate, residual = round(method.sample_rate), self.inputs.get("residual_range")
        return Subscriber(self.bus, rate, method.sample_bits, amperes, volts, residual)

    @property
    def keys_in_force(self) -> dict[str, Any]:
        """The file's keys, with the method and the parameters that override them."""
        return {**self.source.values, **method_keys(self.method, self.method_spec)}

    @property
    def label(self) -> Label:
        names = {slot: element.name for slot, element in self.by_slot.items()}
        return Label(names=names, file=self.keys_in_force, **self.inputs)  # type: ignore[arg-type]

    @property
    def summary(self) -> str:
        """The ranges in a sentence, as a heading for the elements' summaries."""
        peaks = dict.fromkeys(f"{each.peak:.10g} {each.unit}" for each in self.ranges.values())
        return f"The converter's full scale is {' and '.join(peaks)} peak. Settings are rms."


def method_keys(name: str, spec: CycleSpec) -> dict[str, Any]:
    """What a file must state to have this method, whatever it is replayed on."""
    stated = {key for key, rule in spec.parameters().items() if getattr(spec, key) != rule.default}
    keys = (key for key in spec.parameters() if key in (*stated, "samples_per_cycle", "frequency"))
    return {"method": name, "parameters": {key: getattr(spec, key) for key in keys}}

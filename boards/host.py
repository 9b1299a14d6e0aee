"""The host's end of the link, to a board or to the emulator."""

import errno
import os
import random
import time
import warnings
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Self

import serial
from numpy.typing import ArrayLike

from ..common.errors import InputError, TripcoreError
from ..constraints.board import BAUDS
from ..model.io.framing import Deframer, frame
from ..model.io.label import Label
from ..model.io.protocol import REPLY, REQUEST, Command, Seen, Status
from ..model.protection.channels import CHANNELS_PER_SET
from ..model.protection.polyphase import Polyphase
from ..model.protection.relay import Relay
from ..model.protection.scheme import Scheme
from ..model.spec import Payloads
from ..settings.relay import RelaySettings
from .link.baud import search_bauds
from .link.identity import identified
from .link.matching import BuildError, check_bus, results_for, settings_for

__all__ = ["BuildError", "Link", "LinkError", "Results", "State"]

#: A request is sent again after this long a silence, which is well inside the board's lapse.
_SILENCE_SECONDS = 0.2
_LONGEST_SILENCE_SECONDS = 0.8
_READ_SECONDS = 0.05
_POLL_SECONDS = 0.05
_BITS_A_BYTE = 10


class LinkError(TripcoreError, OSError):
    """The board cannot be reached, or would not do as asked."""


@dataclass(frozen=True)
class Results:
    """What the board computed."""

    relay: Payloads
    distance: Payloads | None
    #: The board's count of clocks from a set's first sample to the first trip; None without one.
    clocks: int | None


@dataclass(frozen=True)
class State:
    """The board's pins, with `trips` as letters of "ABCN", and its count of clocks."""

    trips: str
    healthy: bool
    adc: bool
    clocks: int | None


class Link:
    """A board on a serial port, as a context manager.

    A request is repeated until its reply comes intact, for up to `patience` seconds.
    """

    def __init__(self, port: str | os.PathLike[str], *, patience: float = 5.0) -> None:
        self.port = os.fspath(port)
        self.patience = patience
        #: How many requests had to be sent again.
        self.retries = 0
        self._silence = _SILENCE_SECONDS
        # Any start will do; a random one keeps an earlier host's replies from looking like ours.
        self._sequence = random.SystemRandom().randrange(256)
        try:
            self._line = serial.Serial(
                self.port,
                min(BAUDS),  # which every adapter has
                timeout=_READ_SECONDS,
                write_timeout=patience,
                exclusive=True,
            )
        except (OSError, ValueError) as error:
            raise LinkError(f"cannot open the serial port {self.port}: {_why(error)}") from error
        with suppress(
            AttributeError, NotImplementedError, ValueError
        ):  # only Linux, and real ports
            self._line.set_low_latency_mode(True)  # or an FTDI chip holds each reply for 16 ms
        self._search = search_bauds(self._line)
        try:
            next(self._search, None)
            self._identify()
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._line.close()

    def state(self) -> State:
        """Look at the board without disturbing it."""
        # The count's two bytes are read apart, so a trip between them would tear it.
        earlier, state = (self._ask(Command.IDENTIFY)[0] for _ in range(2))
        return state if state.clocks == earlier.clocks else self._ask(Command.IDENTIFY)[0]

    def configure(self, relay: RelaySettings | Relay, distance: Polyphase | None = None) -> None:
        """Write the board's own settings, and read them back. They last until the power goes.

        `relay` is what `read_settings` gives, or a spec. A parameter that the file does not
        state is taken to be the board's. While the board holds a record, settings that would
        change how it reads are refused.
        """
        file = None
        if isinstance(relay, RelaySettings):
            if distance:
                raise InputError("settings hold their own zones, so give no distance beside them")
            built = self.design.relay.method
            shared = {name: getattr(built, name) for name in built.parameters()}
            if type(built) is not relay.method_type:
                shared = self.design.relay.cycle
            file = replace(relay, parameters={**shared, **relay.parameters})
            if self.design.source == "bus":
                file = file.for_the_bus()
            scheme = file.scheme()
        else:
            scheme = Scheme(relay, distance)
        values = settings_for(self.design, scheme, live=True, file=file)
        settings = self.layout.pack_settings(values)
        if self.layout.protocol == 1:
            self._ask(Command.CONFIGURE, settings)
            return
        earlier = self.stored()
        label, fixed = file.label if file else Label(), self.layout.unpack_settings(earlier)[1]
        if file:
            check_bus(self.design, fixed, file)
        if self.design.source == "bus":
            label = replace(fixed, names=label.names, file=label.file)
        stored = self.layout.stored(settings, label)
        self._replace_settings(earlier, stored)
        if self.stored() != stored:
            raise LinkError(f"{self.port}: the settings that were read back are not those written")
        if file and self.layout.protocol > 2 and not self.layout.unpack_settings(stored)[1].file:
            message = "is too long for the board to keep whole, so the board cannot print it"
            warnings.warn(f"{file.source.file} is in force, but it {message}", stacklevel=2)

    def _replace_settings(self, earlier: bytes, stored: bytes) -> None:
        """A record holds only counts and bits, so it must keep the settings that explain them."""
        misreads = self.layout.legend(earlier) != self.layout.legend(stored)
        refusal = (
            f"{self.port}: the board holds a record, which these settings would give other ranges, "
            "names or channels. Save it with `tripcore fetch`, and configure again"
        )
        if self.finish_record() and misreads:
            raise LinkError(refusal)
        began = time.monotonic()
        self._ask(Command.CONFIGURE, stored)
        # A trip may have come just before CONFIGURE, which then ended its record.
        if misreads and Seen.HELD in self._seen():
            if time.monotonic() - began > _SILENCE_SECONDS:
                refusal += ". The link was slow, so the record may be one made with these settings"
            self._ask(Command.CONFIGURE, earlier)
            raise LinkError(refusal)

    def finish_record(self) -> bool:
        """Wait for the end of a record that has begun, and return whether one is held."""
        while (seen := self._seen()) & (Seen.TRIGGERED | Seen.HELD) == Seen.TRIGGERED:
            time.sleep(_POLL_SECONDS)
        return Seen.HELD in seen

    def _seen(self) -> Seen:
        if self.layout.protocol == 1 or not self.design.recorder:
            return Seen(0)
        return Seen(self._ask(Command.LOOK)[0].clocks or 0)

    def stored(self) -> bytes:
        """The board's own settings and their label, as `layout.unpack_settings` takes them."""
        return self.ask(Command.SETTINGS)[1][: self.layout.stored_bytes]

    def ask(self, command: Command, body: bytes = b"") -> tuple[State, bytes]:
        """One of the commands that came with protocol 2. Its word is in the state's `clocks`."""
        self.require(command.name)
        return self._ask(command, body)

    def require(self, what: str) -> None:
        if self.layout.protocol == 1:
            raise BuildError(
                f"{self.port}: the board runs link protocol 1, which can only replay. {what} needs "
                f"a new bitstream: run `{self.design.command}`, and flash it"
            )

    def run(
        self,
        relay: Relay,
        distance: Polyphase | None,
        counts: ArrayLike,
        progress: Callable[[int], object] | None = None,
    ) -> Results:
        """Replay `counts`, of shape `(samples, 8)`, from reset, with the specs' settings.

        The results equal the specs' `exact`. The filter for the rate of change is built for one
        line frequency: at another, the board serves a relay with no rate-of-rise element, and
        `rate` and `pickup` are left out. `progress` is called with each number of sets done.
        Afterwards the board has its own settings again, unless it runs protocol 1.
        """
        scheme, layout = Scheme(relay, distance), self.layout
        settings = layout.pack_settings(settings_for(self.design, scheme, live=False))
        samples = relay.check(counts)["sample"]
        if samples.ndim != 2 or samples.shape[1] != CHANNELS_PER_SET:
            raise InputError(
                f"counts must have the shape (samples, {CHANNELS_PER_SET}), not {samples.shape}"
            )
        replies = []
        self.finish_record()  # START would cut it short
        try:
            state, _ = self._ask(Command.START, settings)
            for first in range(0, len(samples), layout.sets):
                sets = samples[first : first + layout.sets]
                state, reply = self._ask(Command.SAMPLES, layout.pack_samples(sets))
                if len(reply) != len(sets) * layout.result_bytes:
                    raise LinkError(f"{self.port}: another program is using the board")
                replies.append(reply)
                if progress:
                    progress(len(sets))
        except BaseException:
            with suppress(OSError):  # If this is lost too, the replay lapses by itself.
                self._line.write_timeout = _SILENCE_SECONDS
                self._line.write(self._request(Command.STOP)[1])
                self._line.write_timeout = self.patience
            raise
        self._ask(Command.STOP)
        built = layout.unpack_results(b"".join(replies))
        return Results(*results_for(self.design, scheme, *built), state.clocks)

    def unchecked(self, scheme: Scheme) -> list[list[str]]:
        """For each core, what it uses of which the board has another revision than the model."""
        latest = self.design.scheme.revisions  # for the options that the board has room for
        older = {k for k, x in latest.items() if self.description.revisions.get(k) != x}
        used = [{x.kind.name for x in core.slots if x.element} for core in scheme.cores]
        found = [sorted(older & names) for names in used]
        found[0] += [self.description.method] * ("method" in older)
        return found

    def _identify(self) -> None:
        _, answer = self._ask(Command.IDENTIFY)
        self._search.close()
        try:
            self.design, self.layout, self.description = identified(answer)
        except (ValueError, LookupError, TypeError, zlib.error) as error:
            raise LinkError(
                f"{self.port}: the board has a build that this release does not know ({error}): "
                "upgrade tripcore, or make one with `tripcore build` and flash it"
            ) from error

    def _request(self, command: Command, body: bytes = b"") -> tuple[bytes, bytes]:
        """The heading that the reply will repeat, and the frame."""
        self._sequence = (self._sequence + 1) % 256
        heading = REQUEST.pack(self._sequence, command)
        return heading, frame(heading + body)

    def _ask(self, command: Command, body: bytes = b"") -> tuple[State, bytes]:
        try:
            packet = self._exchange(*self._request(command, body))
        except OSError as error:
            raise LinkError(
                f"{self.port}: the line went dead ({_why(error)}): is the cable plugged in?"
            ) from error
        if packet is None:
            raise LinkError(
                f"{self.port}: no intact reply in {self.patience:g} s: check the port and the "
                "cable, and that the board has been flashed with `tripcore flash`"
            )
        *_, bits, clocks = REPLY.unpack_from(packet)
        status = Status(bits)
        if Status.REFUSED in status:
            cause = "it was reset, or gave the replay up when the host fell silent: run it again"
            if command == Command.TRIGGER:
                cause = "it has no samples: fit the adc_select strap, and check the converter"
            elif Status.ADC in status:
                cause = "it takes its samples from the ADC: remove the adc_select strap"
            raise LinkError(f"{self.port}: the board refused {command.name}, as {cause}")
        trips = "".join(name for name in "ABCN" if Status[name] in status)
        state = State(trips, Status.HEALTHY in status, Status.ADC in status, clocks or None)
        return state, packet[REPLY.size :]

    def _exchange(self, heading: bytes, request: bytes) -> bytes | None:
        deframer = Deframer()
        waited = 0.0
        while True:
            self._line.write(request)
            # At a low rate, a long request is still on its way after `write` returns.
            last_byte = waited + _BITS_A_BYTE * len(request) / self._line.baudrate
            while waited - last_byte < self._silence:
                began = time.monotonic()
                data = self._line.read(self._line.in_waiting or 1)
                # A read that overstays its timeout is this machine's stall, not the board's.
                waited += min(time.monotonic() - began, _READ_SECONDS)
                if data:
                    last_byte = waited
                for packet in deframer.feed(data):
                    if packet.startswith(heading) and len(packet) >= REPLY.size:
                        return packet
                    # A second answer shows that the board was only slow, as the emulator can be.
                    self._silence = min(2 * self._silence, _LONGEST_SILENCE_SECONDS)
                if waited > self.patience:
                    return None
            self.retries += 1
            next(self._search, None)  # Until it has answered, the board may have any rate.


def _why(error: Exception) -> str:
    number = getattr(error, "errno", None)
    if number == errno.EAGAIN:
        return "another program has it open"
    if number == errno.EACCES:
        return "permission denied (on Linux, join the group that owns it, often dialout)"
    return os.strerror(number) if number else str(error)

"""From statements to a program: addresses, calls, and the list of instructions.

All of the memory turns by one word for each sample, so a value that is written at some address is
found `k` words further on after `k` samples. No delay line needs a counter of its own. Cells come
first. Then each call of a routine has a frame, with its rings and the frames of its own calls.
"""

from __future__ import annotations

import heapq
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import count, groupby

from amaranth.hdl import Shape

from ..target import Target
from .engine import product_slots
from .instructions import DELAY_SLOTS, LONGEST_WAIT, Action, Instruction, Operation, pack
from .program import FETCH_CLOCKS, Program
from .selection import select
from .statements import (
    KEEP,
    AdderStep,
    Cell,
    Code,
    Constant,
    DelayLine,
    Factors,
    Output,
    Source,
    Table,
    Tap,
    WiredBits,
)
from .statements import Target as Place
from .timetable import Slot, Store, timetable
from .tracing import Given, Traced


@dataclass(eq=False)
class _Routine:
    """A routine's timetable, and what its caller must know of it."""

    code: Code
    blocks: list[dict[int, Slot]]
    #: Each ring's first word, from the start of the frame.
    rings: dict[DelayLine, int] = field(default_factory=dict)
    frame_words: int = 0
    #: The cells of its callers that it reads, and the first address above its own.
    borrowed: set[Cell] = field(default_factory=set)
    top: int = 0
    #: Once it is written: where it starts, how long it runs, and how far it moves the frame.
    entry: int = 0
    clocks: int = 0
    moved: int = 0


def assemble(trace: Traced, target: Target, stored: Sequence[str] = ()) -> Program:
    """The settings that are named in `stored` are read from the memory, and not from ports."""
    code, widths = select(trace)
    assembler = _Assembler(code, product_slots(widths.factors, target), stored)
    main, text = assembler.routines[code], assembler.text
    results: dict[str, tuple[Shape, list[int]]] = {
        name: (shape, [k for x, k in assembler.outputs.items() if x.name == name])
        for name, shape in trace.shapes.items()
    }
    return Program(
        packed=pack(text),
        entry=main.entry,
        clocks=main.clocks,
        words=assembler.words,
        depth=_depth(code),
        accumulator_bits=widths.accumulator,
        factor_bits=widths.factors,
        edges=({x.left for x in text}, {x.left + x.last - x.first for x in text}),
        ports=list(assembler.ports),
        results=results,
    )


def _depth(code: Code) -> int:
    return max((1 + _depth(x.callee) for x in code.blocks if x.callee), default=0)


def _place(slot: Slot) -> Source | Place | None:
    return slot.target if isinstance(slot, Store) else slot.operand.source


class _Assembler:
    def __init__(self, main: Code, product_slots: int, stored: Sequence[str]) -> None:
        self._stored: dict[object, int] = {Given(name, True): k for k, name in enumerate(stored)}
        self._product_slots = product_slots
        #: Each comes after those that it calls.
        self.routines: dict[Code, _Routine] = {}
        self._schedule(main)
        routines = self.routines.values()
        places = [_place(x) for one in routines for block in one.blocks for x in block.values()]
        # Ports of like widths share a multiplexer.
        ports = dict.fromkeys(x for x in places if isinstance(x, WiredBits | Constant | Table))
        wired = (x for x in ports if not (isinstance(x, WiredBits) and x.key in self._stored))
        self.ports = {x: k for k, x in enumerate(sorted(wired, key=_rank))}
        outputs = sorted(x for x in places if isinstance(x, Output))
        self.outputs = {x: k for k, x in enumerate(outputs)}

        # An argument keeps its cell from one call to the next, as it is written only if it differs.
        arguments = [cell for one in routines for cell in one.code.arguments]
        self._addresses = dict(zip(arguments, count()))
        for routine in routines:
            self._allocate(routine, len(arguments))
            self._lay_out(routine)
        top = self.routines[main].top
        self.words = max(top + self.routines[main].frame_words, len(stored))
        self.text: list[Instruction] = []
        for code, routine in self.routines.items():
            self._write(routine, is_main=code is main)

    def _schedule(self, code: Code) -> None:
        for block in code.blocks:
            if block.callee and block.callee not in self.routines:
                self._schedule(block.callee)
        self.routines[code] = _Routine(
            code, [timetable(x, self._product_slots) for x in code.blocks]
        )

    def _allocate(self, routine: _Routine, bottom: int) -> None:
        """Give each cell an address that is free from its store to its last use."""
        uses: list[tuple[Cell, bool]] = []
        for block, slots in zip(routine.code.blocks, routine.blocks, strict=True):
            for _, slot in sorted(slots.items()):
                if isinstance(cell := _place(slot), Cell):
                    uses.append((cell, isinstance(slot, Store)))
            if block.callee:
                uses += ((cell, False) for cell in self.routines[block.callee].borrowed)
                bottom = max(bottom, self.routines[block.callee].top)
        uses += ((cell, False) for cell in routine.code.results)
        last = {cell: k for k, (cell, _) in enumerate(uses)}
        free, own, routine.top = list[int](), set[Cell](), bottom
        for k, (cell, written) in enumerate(uses):
            if written and cell not in self._addresses:
                own.add(cell)
                self._addresses[cell] = heapq.heappop(free) if free else routine.top
                routine.top = max(routine.top, self._addresses[cell] + 1)
            elif cell not in self._addresses:
                routine.borrowed.add(cell)
            if cell in own and last[cell] == k:
                heapq.heappush(free, self._addresses[cell])

    def _lay_out(self, routine: _Routine) -> None:
        taps = (_place(slot) for block in routine.blocks for slot in block.values())
        rings = dict.fromkeys(x.ring for x in taps if isinstance(x, Tap))
        for ring in sorted(rings, key=lambda ring: ring.depth):  # for small numbers in most taps
            routine.rings[ring] = routine.frame_words
            routine.frame_words += ring.depth + 1
        calls = (self.routines[x.callee] for x in routine.code.blocks if x.callee)
        routine.frame_words += sum(x.frame_words for x in calls)

    def _write(self, routine: _Routine, *, is_main: bool) -> None:
        routine.entry = len(self.text)
        frame = -routine.top if is_main else 0  # as the engine has it, from this routine's own
        following = sum(ring.depth + 1 for ring in routine.rings)
        for block, slots in zip(routine.code.blocks, routine.blocks, strict=True):
            callee = self.routines[block.callee] if block.callee else None
            advance = None
            if callee and callee.frame_words and frame != following:
                advance = next(x for x in count() if x not in slots)
            listing: dict[int, Instruction] = {}
            for time in sorted([*slots, *([] if advance is None else [advance])]):
                if time == advance:
                    listing[time] = Instruction(
                        Action.ADVANCE.value, number=self._at(following - frame)
                    )
                    frame = following
                else:
                    listing[time] = self._instruction(slots[time], routine, frame)
            jump = end = max(listing, default=-1) + 1
            if callee or not is_main:
                jump = next(x for x in count(max(end - 1 - DELAY_SLOTS, 0)) if x not in listing)
                action = Action.CALL if callee else Action.RETURN
                listing[jump] = Instruction(action.value, number=callee.entry if callee else 0)
                end = jump + 1 + DELAY_SLOTS
            self._emit([listing.get(x) for x in range(jump)])
            self.text += (listing.get(x, Instruction()) for x in range(jump, end))
            routine.clocks += end
            if callee:
                routine.clocks += callee.clocks
                frame, following = frame + callee.moved, following + callee.frame_words
        routine.moved = frame
        if is_main:  # The engine fetches on until the last instruction has come through.
            self.text += [Instruction()] * FETCH_CLOCKS

    def _emit(self, slots: list[Instruction | None]) -> None:
        for instruction, run in groupby(slots):
            length = len(list(run))
            if instruction:
                self.text += [instruction] * length
            for done in range(0, 0 if instruction else length, LONGEST_WAIT):
                more = min(length - done, LONGEST_WAIT) - 1
                self.text.append(Instruction(Action.WAIT.value, number=(1 << more) - 1))

    def _at(self, offset: int) -> int:
        return offset % (1 << (self.words - 1).bit_length())

    def _instruction(self, slot: Slot, routine: _Routine, frame: int) -> Instruction:
        place, reads = _place(slot), not isinstance(slot, Store)
        action, number = Action.NONE, 0
        if isinstance(place, Cell):
            action, number = (
                Action.READ_CELL if reads else Action.WRITE_CELL,
                self._addresses[place],
            )
        elif isinstance(place, Tap):
            read = Action.READ_MASKED if place.masked else Action.READ_TAP
            action = read if reads else Action.WRITE_TAP
            number = self._at(routine.rings[place.ring] + place.age - frame)
        elif isinstance(place, Output):
            action, number = Action.WRITE_OUTPUT, self.outputs[place]
        elif isinstance(place, WiredBits) and place.key in self._stored:
            action, number = Action.READ_SETTING, self._stored[place.key]
        elif isinstance(place, WiredBits | Constant | Table):
            action, number = Action.READ_PORT, self.ports[place]
        if isinstance(slot, Store):
            return Instruction(action.value, operation=slot.part.value, number=number)
        used = slot.operand
        if isinstance(slot, AdderStep):
            step = slot.carry, slot.base.value, slot.write, slot.flag ^ KEEP
            operation = Operation(used.inverted, *step, product=isinstance(place, Factors))
        else:
            operation = Operation(factor=1 << slot.place)
        field = used.first, used.last, used.signed, min(used.left, 63)
        return Instruction(action.value, *field, operation, number)


def _rank(port: WiredBits | Constant | Table) -> tuple[int, int]:
    if isinstance(port, Constant):
        return 0, port.value
    return (1, port.bits) if isinstance(port, WiredBits) else (2, 0)

"""A flat Yosys netlist with one clock, as C++ on plain 64-bit words.

CXXRTL writes a template for each operator and width, and a compiler spends nearly all of its time
in taking those apart again. The cells here mean what Yosys's `simlib.v` says.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from ..common.errors import TripcoreError

#: Least significant first: a net's number, or one of "0", "1" and "x".
Bits = Sequence[int | str]
Cell = dict[str, Any]

_BITWISE = {"$and": "{} & {}", "$or": "{} | {}", "$xor": "{} ^ {}", "$not": "~{}", "$pos": "{}"}
_ARITHMETIC = {"$add": "{} + {}", "$sub": "{} - {}", "$mul": "{} * {}", "$neg": "-{}"}
_ORDER = {"$lt": "<", "$le": "<=", "$gt": ">", "$ge": ">="}
_TRUTH = {
    "$reduce_or": "{}",
    "$reduce_bool": "{}",
    "$logic_not": "!{}",
    "$logic_and": "{} & {}",
    "$logic_or": "{} | {}",
}


class UnsupportedError(TripcoreError):
    """The netlist needs CXXRTL: it has a loop, another clock, a rare cell, or a very wide one."""


def translate(module: dict[str, Any]) -> str:
    """The struct `Top`, to follow words.h, for a `module` of Yosys's JSON."""
    return _Writer(module).text()


def _split(bits: Bits, size: int = 64) -> list[Bits]:
    return [bits[low : low + size] for low in range(0, len(bits), size)]


def _mask(width: int) -> str:
    return f"{(1 << width) - 1:#x}ull"


def _number(cell: Cell, name: str) -> int:
    value = cell["parameters"].get(name, 0)
    return value if isinstance(value, int) else int("0" + value.strip(), 2)


def _operands(cell: Cell, width: int, ports: str = "AB") -> list[Bits]:
    """Each of `ports` that `cell` has, cut or extended to `width`."""
    given = {port: cell["connections"][port] for port in ports if port in cell["connections"]}
    signed = all(_number(cell, f"{port}_SIGNED") for port in given)
    return [[*x, *[x[-1] if signed and x else "0"] * width][:width] for x in given.values()]


def _constant(bits: Bits) -> int:
    return sum(1 << k for k, bit in enumerate(bits) if bit == "1")


def _nets(cell: Cell, *, outputs: bool) -> Iterator[int]:
    for port, bits in cell["connections"].items():
        if (port in ("Y", "DATA")) == outputs:
            yield from (bit for bit in bits if isinstance(bit, int))


class _Writer:
    """`eval` fills in the outputs and `next` from the inputs and `now`. `commit` is the edge."""

    def __init__(self, module: dict[str, Any]) -> None:
        self.module = module
        self.clock: Bits = module["ports"].get("clk", {}).get("bits", [])
        self.members: list[str] = []
        self.eval: list[str] = []
        self.commit: list[str] = []
        #: The first value of each word of state, and how many words `eval` keeps for `commit`.
        self.state: list[int] = []
        self.staged = 0
        #: For each net that is known so far, the word that holds it and its place there.
        self.places: dict[int | str, tuple[str, int]] = {}
        self.widths: dict[str, int] = {}
        self.drivers: dict[int | str, Cell] = {}
        self.memories = {name: f"m{k}" for k, name in enumerate(module.get("memories", {}))}
        self.writers: dict[str, list[Cell]] = defaultdict(list)

    def text(self) -> str:
        outputs = self._declare_ports()
        registers = self._declare_cells()
        for cell, words in registers:
            self._compute(_nets(cell, outputs=False))
            inputs = cell["connections"]
            if cell["type"] == "$dff":
                values = self._words(inputs["D"])
            else:
                enabled, read = self._any(inputs["EN"]), self._read(cell)
                values = [f"{enabled} ? {x} : now[{k}]" for k, x in zip(words, read, strict=True)]
            self.eval += [f"next[{k}] = {x};" for k, x in zip(words, values, strict=True)]
        for cells in self.writers.values():
            for cell in cells:
                self._write(cell)
        for name, bits in outputs.items():
            self._compute(iter(bits))
            for k, part in enumerate(_split(bits, 32)):
                self.eval.append(f"{name}.data[{k}] = {self._word(part)};")
        size, first = len(self.state) + 1, ", ".join(f"{x:#x}ull" for x in self.state)
        lines = [
            *("namespace {", "struct Top {", *self.members),
            f"u64 now[{size}] = {{{first}}}, next[{size}], staged[{self.staged + 1}];",
            *("__attribute__((noinline)) void eval() {", *self.eval, "}"),
            *("void commit() {", "std::memcpy(now, next, sizeof now);", *self.commit, "}"),
            *("};", "}"),
        ]
        return "\n".join(lines) + "\n"

    def _declare_ports(self) -> dict[str, Bits]:
        outputs = {}
        for label, port in self.module["ports"].items():
            name, bits = "p_" + label.replace("_", "__"), port["bits"]
            if not (bits and re.fullmatch(r"\w+", name, re.ASCII)):
                raise UnsupportedError(label)
            self.members.append(f"Port<{len(bits)}> {name};")
            if port["direction"] != "input":
                outputs[name] = bits
            elif label != "clk":
                for k, part in enumerate(_split(bits, 32)):
                    self._place(part, f"u64({name}.data[{k}])")
        return outputs

    def _declare_cells(self) -> list[tuple[Cell, list[int]]]:
        """Returns each register, with the numbers of its words of state."""
        ones = {
            net
            for wire in self.module["netnames"].values()
            for net, bit in zip(
                wire["bits"], wire["attributes"].get("init", "")[::-1], strict=False
            )
            if bit == "1"
        }
        contents: dict[str, list[int]] = {
            name: [0] * memory["size"] for name, memory in self.module.get("memories", {}).items()
        }
        registers = []
        for cell in self.module["cells"].values():
            kind, ports = cell["type"], cell["connections"]
            clocked = kind in ("$dff", "$memwr_v2") or _number(cell, "CLK_ENABLE")
            if clocked and (ports["CLK"] != self.clock or not _number(cell, "CLK_POLARITY")):
                raise UnsupportedError("a second clock")
            if kind == "$memrd_v2" and [*ports["ARST"], *ports["SRST"]] != ["0", "0"]:
                raise UnsupportedError("a read port with a reset")
            if kind == "$meminit_v2":
                rows = _split(ports["DATA"], _number(cell, "WIDTH") or 1)
                start = _constant(ports["ADDR"])
                contents[self._memory(cell)][start : start + len(rows)] = map(_constant, rows)
            elif kind == "$memwr_v2":
                self.writers[self._memory(cell)].append(cell)
            elif kind == "$dff" or (kind == "$memrd_v2" and clocked):
                words = []
                for part in _split(ports["Q" if kind == "$dff" else "DATA"]):
                    words.append(len(self.state))
                    self._place(part, f"now[{words[-1]}]")
                    self.state.append(sum(1 << k for k, net in enumerate(part) if net in ones))
                registers.append((cell, words))
            elif "Y" in ports or kind == "$memrd_v2":
                self.drivers |= dict.fromkeys(_nets(cell, outputs=True), cell)
            elif kind != "$scopeinfo":
                raise UnsupportedError(kind)
        for cells in self.writers.values():
            cells.sort(key=lambda cell: _number(cell, "PORTID"))
        for name, values in contents.items():
            for k in range(-(-self.module["memories"][name]["width"] // 64)):
                text = ", ".join(
                    f"{x >> 64 * k & (1 << 64) - 1:#x}ull" for x in values * any(values)
                )
                self.members.append(f"u64 {self.memories[name]}_{k}[{len(values)}] = {{{text}}};")
        return registers

    def _place(self, bits: Bits, word: str) -> None:
        self.places |= {net: (word, k) for k, net in enumerate(bits)}
        self.widths[word] = len(bits)

    def _compute(self, nets: Iterator[int | str]) -> None:
        """Write the cells that `nets` depend on, each just after its own inputs."""
        path: list[tuple[Cell, Iterator[int | str]]] = [({}, nets)]
        entered = set()
        while path:
            cell, inputs = path[-1]
            net = next((x for x in inputs if x in self.drivers and x not in self.places), None)
            if isinstance(net, int):
                if id(driver := self.drivers[net]) in entered:
                    raise UnsupportedError("a loop")
                entered.add(id(driver))
                path.append((driver, _nets(driver, outputs=False)))
            elif path.pop()[0]:
                parts = _split(list(_nets(cell, outputs=True)))
                for part, value in zip(parts, self._values(cell), strict=True):
                    self._place(part, self._name(f"u64({value}) & {_mask(len(part))}"))

    def _name(self, value: str, kind: str = "u64") -> str:
        name = f"n{len(self.eval)}"
        self.eval.append(f"const {kind} {name} = {value};")
        return name

    def _word(self, bits: Bits) -> str:
        """Up to 64 nets as a number, gathered in runs of adjacent bits or of one repeated."""
        if any(net in bits for net in self.clock):
            raise UnsupportedError("the clock as data")
        assert all(net in self.places or net not in self.drivers for net in bits)
        terms = [f"{_constant(bits):#x}ull"] * ("1" in bits)
        places = [*map(self.places.get, bits), None]
        start = 0
        while start < len(bits):
            count = 1
            if place := places[start]:
                word, low = place
                repeated = places[start + 1] == place
                while places[start + count] == (word, low + count * (not repeated)):
                    count += 1
                term = f"({word} >> {low})" if low else word
                if repeated:
                    term = f"(-({term} & 1) & {_mask(count)})"
                elif low + count < self.widths[word]:
                    term = f"({term} & {_mask(count)})"
                terms.append(f"{term} << {start}" if start else term)
            start += count
        return f"({' | '.join(terms)})" if terms else "0ull"

    def _words(self, bits: Bits) -> list[str]:
        return [self._word(part) for part in _split(bits)]

    def _any(self, bits: Bits) -> str:
        return f"(({' | '.join(self._words(bits)) or 0}) != 0)"

    def _whole(self, bits: Bits, *, signed: bool = False) -> str:
        """The nets as one integer of 64 or 128 bits."""
        low, *high = self._words(bits) or ["0ull"]
        if high[1:]:
            raise UnsupportedError("arithmetic on over 128 bits")
        value = f"(u128({high[0]}) << 64 | {low})" if high else low
        if not (signed and bits):
            return value
        spare = -len(bits) % 64
        return f"(({'__int128' if high else 'int64_t'})({value} << {spare}) >> {spare})"

    def _values(self, cell: Cell) -> list[str]:
        """Each word of a cell's output. Bits above its width may be anything."""
        kind, ports = cell["type"], cell["connections"]
        if kind == "$memrd_v2":
            return self._read(cell)
        width = len(ports["Y"])
        if kind in _BITWISE:
            operands = map(self._words, _operands(cell, width))
            return [_BITWISE[kind].format(*words) for words in zip(*operands, strict=True)]
        if kind in ("$mux", "$pmux"):
            values = self._words(ports["A"])
            for net, option in zip(ports["S"], _split(ports["B"], width), strict=True):
                pairs = zip(self._words(option), values, strict=True)
                values = [f"{self._word([net])} ? {x} : {otherwise}" for x, otherwise in pairs]
            return values
        if kind in _ARITHMETIC:
            value = _ARITHMETIC[kind].format(*map(self._whole, _operands(cell, width)))
        elif kind in ("$shl", "$sshl", "$shr", "$sshr", "$shift"):
            value = self._shifted(cell)
        else:
            return [self._flag(cell), *["0"] * ((width - 1) // 64)]
        if width <= 64:
            return [value]
        return [whole := self._name(value, "u128"), f"{whole} >> 64"]

    def _shifted(self, cell: Cell) -> str:
        kind, ports = cell["type"], cell["connections"]
        if kind == "$shift" and _number(cell, "B_SIGNED"):
            raise UnsupportedError("a shift either way")
        width = max(len(ports["A"]), len(ports["Y"]))
        signed = kind == "$sshr" and bool(_number(cell, "A_SIGNED"))
        value = self._whole(_operands(cell, width, "A")[0], signed=signed)
        places = self._whole(ports["B"])
        if signed:
            return f"{value} >> ({places} < {width} ? {places} : {width - 1})"
        return f"{places} < {width} ? {value} {'<<' if kind.endswith('l') else '>>'} {places} : 0"

    def _flag(self, cell: Cell) -> str:
        kind = cell["type"]
        given = [cell["connections"][port] for port in "AB" if port in cell["connections"]]
        if kind in _TRUTH:
            return _TRUTH[kind].format(*map(self._any, given))
        if kind == "$reduce_and":
            ones = (f"{self._word(x)} == {_mask(len(x))}" for x in _split(given[0]))
            return " && ".join(ones) or "1"
        if kind == "$reduce_xor":
            return f"__builtin_parityll({' ^ '.join(self._words(given[0])) or 0})"
        if kind not in ("$eq", "$ne", *_ORDER):
            raise UnsupportedError(kind)
        a, b = _operands(cell, max(1, *map(len, given)))
        if kind in _ORDER:
            signed = bool(_number(cell, "A_SIGNED") and _number(cell, "B_SIGNED"))
            return f" {_ORDER[kind]} ".join(self._whole(x, signed=signed) for x in (a, b))
        pairs = zip(self._words(a), self._words(b), strict=True)
        differences = " | ".join(f"({x} ^ {y})" for x, y in pairs)
        return f"({differences}) {'==' if kind == '$eq' else '!='} 0"

    def _memory(self, cell: Cell) -> str:
        return str(cell["parameters"]["MEMID"]).removeprefix("\\")

    def _read(self, cell: Cell) -> list[str]:
        """The word at a port's address, with any write that the port is transparent for."""
        name, address = self._memory(cell), self._whole(cell["connections"]["ADDR"])
        size = self.module["memories"][name]["size"]
        values = [
            f"({address} < {size} ? {self.memories[name]}_{k}[{address}] : 0)"
            for k in range(len(_split(cell["connections"]["DATA"])))
        ]
        for writer in self.writers.get(name, ()):
            if _number(cell, "TRANSPARENCY_MASK") >> _number(writer, "PORTID") & 1:
                self._compute(iter(self._written(writer)))
                ports = writer["connections"]
                same = f"-u64({address} == {self._whole(ports['ADDR'])})"
                data, masks = self._words(ports["DATA"]), self._words(ports["EN"])
                for k, old in enumerate(map(self._name, values)):
                    values[k] = f"({old} ^ (({old} ^ {data[k]}) & {masks[k]} & {same}))"
        return values

    def _written(self, cell: Cell) -> Bits:
        return [net for port in ("ADDR", "DATA", "EN") for net in cell["connections"][port]]

    def _write(self, cell: Cell) -> None:
        def staged(value: str) -> str:
            self.eval.append(f"staged[{self.staged}] = {value};")
            self.staged += 1
            return f"staged[{self.staged - 1}]"

        self._compute(iter(self._written(cell)))
        name, ports = self._memory(cell), cell["connections"]
        address, size = staged(self._whole(ports["ADDR"])), self.module["memories"][name]["size"]
        pairs = zip(self._words(ports["DATA"]), self._words(ports["EN"]), strict=True)
        for k, (data, mask) in enumerate(pairs):
            word = f"{self.memories[name]}_{k}[{address}]"
            change = f"{word} ^= ({word} ^ {staged(data)}) & {staged(mask)};"
            self.commit.append(f"if ({address} < {size}) {change}")

"""The C++ for each PTX instruction that does not suspend its thread. Every register is a 64-bit word."""

import re

from tests.virtual_gpu.ptx import Unsupported

TYPES = {"pred": "bool", "f32": "float", "f64": "double"} | {
    f"{kind}{bits}": f"{'' if kind == 's' else 'u'}int{bits}_t" for kind in "sub" for bits in (8, 16, 32, 64)
}
_OPERATORS = {"add": "+", "sub": "-", "and": "&", "or": "|", "xor": "^"}
_RELATIONS = {
    "eq": "==",
    "ne": "!=",
    "lt": "<",
    "le": "<=",
    "gt": ">",
    "ge": ">=",
    "lo": "<",
    "ls": "<=",
    "hi": ">",
    "hs": ">=",
}
_ROUNDINGS = {"rni": "nearbyint", "rzi": "trunc", "rmi": "floor", "rpi": "ceil"}
_SPACES = {"global", "shared", "local", "param", "const"}
_HANDLERS = {}


def handles(opcodes, modifiers=""):
    """A modifier that is not listed is an error, since it may change the meaning."""

    def register(handler):
        _HANDLERS.update(dict.fromkeys(opcodes.split(), (handler, set(modifiers.split()))))
        return handler

    return register


class Operation:
    """One instruction. `word` gives the C++ for an operand."""

    def __init__(self, instruction, word):
        self.name, self.modifiers, self.operands = instruction.parts[0], instruction.parts[1:], instruction.operands
        self.types = [part for part in self.modifiers if part in TYPES]
        self.type = self.types[-1] if self.types else None
        self.bits = int(self.type[1:]) if self.type not in (None, "pred") else 1
        self.is_float = self.type in ("f32", "f64")
        self.word, self.text = word, instruction.text

    def __contains__(self, modifier):
        return modifier in self.modifiers

    def get(self, index, kind=None):
        kind, text = kind or self.type, self.word(self.operands[index])
        return f"flushed(as<float>({text}))" if kind == "f32" and "ftz" in self else f"as<{TYPES[kind]}>({text})"

    def wrapping(self, index):
        """Integer arithmetic is done on words, where overflow is defined."""
        return self.get(index) if self.is_float else f"Word({self.get(index)})"

    def put(self, value, kind=None, target=None):
        kind = kind or self.type
        value = f"flushed({value})" if kind == "f32" and "ftz" in self else value
        return f"{self.word(target or self.operands[0])} = word_of<{TYPES[kind]}>({value});"

    def members(self, index):
        return re.findall(r"[^{},\s]+", self.operands[index])

    def pointer(self, index, count=1):
        base, _, offset = self.operands[index].strip("[]").replace(" ", "").partition("+")
        address = f"{self.word(base)} + Word({offset or 0})"
        space = next((part for part in self.modifiers if part in _SPACES), "generic")
        address = f"thread.shared + uint32_t({address})" if space == "shared" else address
        if space in ("global", "generic"):
            address = f"counted({address}, {count * self.bits // 8}, __LINE__, {int(self.name == 'ld')})"
        return f"aligned<{TYPES[self.type]}>({address}, {1 if space == 'param' else count})"


def to_cpp(instruction, word):
    operation = Operation(instruction, word)
    handler, known = _HANDLERS.get(operation.name, (None, set()))
    if handler is None or set(operation.modifiers) - known - TYPES.keys():
        raise Unsupported(instruction.text)
    return handler(operation)


@handles("ld", "global shared local param const nc volatile v2 v4")
def _load(op):
    targets = op.members(0)
    loads = (op.put(f"at[{i}]", target=target) for i, target in enumerate(targets) if target != "_")
    return f"auto* at = {op.pointer(1, len(targets))}; {' '.join(loads)}"


@handles("st", "global shared local volatile v2 v4")
def _store(op):
    stores = [f"at[{i}] = as<{TYPES[op.type]}>({op.word(source)});" for i, source in enumerate(op.members(1))]
    return f"auto* at = {op.pointer(0, len(stores))}; {' '.join(stores)}"


@handles("atom red", "global shared relaxed gpu add and or xor min max exch")
def _atomic(op):
    first = int(op.name == "atom")
    old, operand = "old" if op.is_float else "Word(old)", op.get(first + 1)
    updates = {name: f"{old} {sign} {op.wrapping(first + 1)}" for name, sign in _OPERATORS.items()}
    updates |= {"min": f"old < {operand} ? old : {operand}", "max": f"old < {operand} ? {operand} : old"}
    update = next((updates[part] for part in op.modifiers if part in updates), operand)
    code = f"auto* at = {op.pointer(first)}; auto old = atomic_read(at); atomic_write(at, decltype(old)({update}));"
    return code + (op.put("old") if first else "")


@handles("mov")
def _move(op):
    targets, sources = op.members(0), op.members(1)
    width = op.bits // max(len(targets), len(sources))
    if len(targets) > 1:
        pieces = (op.put(f"whole >> {i * width}", f"b{width}", one) for i, one in enumerate(targets) if one != "_")
        return f"Word whole = {op.word(sources[0])}; {' '.join(pieces)}"
    if len(sources) > 1:
        return op.put(
            " | ".join(f"Word(uint{width}_t({op.word(one)})) << {i * width}" for i, one in enumerate(sources))
        )
    return op.put(f"as<{TYPES[op.type]}>({op.word(sources[0])})")


@handles("cvta", "to global shared local const")
def _convert_address(op):
    return op.put(f"{op.get(1)} {'-' if 'to' in op else '+'} {'thread.shared' if 'shared' in op else 0}")


@handles("cvt", "rn rni rzi rmi rpi ftz f16")
def _convert(op):
    if "f16" in op:
        if op.modifiers[-1] != "f16" or not op.is_float:
            raise Unsupported(op.text)
        return op.put(f"from_half({op.get(1, 'u16')})")
    rounding = next((_ROUNDINGS[part] for part in op.modifiers if part in _ROUNDINGS), "")
    value = f"{rounding}({op.get(1)})"
    if op.is_float and op.types[0][0] != "f":
        value = f"saturated<{TYPES[op.types[0]]}>({value})"
    return op.put(value, op.types[0])


@handles("add sub and or xor", "rn ftz")
def _binary(op):
    return op.put(f"{op.wrapping(1)} {_OPERATORS[op.name]} {op.wrapping(2)}")


@handles("mul mad", "lo hi wide rn ftz")
def _multiply(op):
    product = f"{op.wrapping(1)} * {op.wrapping(2)}"
    if "hi" in op:
        product = f"Word(({'' if op.type[0] == 's' else 'unsigned '}__int128){op.get(1)} * {op.get(2)} >> {op.bits})"
    kind = f"{op.type[0]}{2 * op.bits}" if "wide" in op else op.type
    return op.put(product + (f" + {op.get(3, kind)}" if op.name == "mad" else ""), kind)


@handles("div rem", "rn ftz")
def _divide(op):
    return op.put(f"{op.get(1)} {'/' if op.name == 'div' else '%'} {op.get(2)}")


@handles("fma sqrt rcp abs neg", "rn ftz")
def _arithmetic(op):
    arguments = ", ".join(op.get(i) for i in range(1, len(op.operands)))
    special = {"rcp": f"1 / {arguments}", "neg": f"-{op.wrapping(1)}"}
    return op.put(special.get(op.name, f"std::{op.name}({arguments})"))


@handles("min max", "ftz")
def _extreme(op):
    if op.is_float:
        return op.put(f"std::f{op.name}({op.get(1)}, {op.get(2)})")
    return op.put(f"{op.get(1)} {'<' if op.name == 'min' else '>'} {op.get(2)} ? {op.get(1)} : {op.get(2)}")


@handles("not")
def _not(op):
    return op.put(("!" if op.type == "pred" else "~") + op.get(1))


@handles("shl shr")
def _shift(op):
    amount = op.get(2, "u32")
    if op.name == "shl":
        return op.put(f"{amount} >= {op.bits} ? 0 : {op.wrapping(1)} << {amount}")
    return op.put(f"{amount} >= {op.bits} ? -Word({op.get(1)} < 0) : Word({op.get(1)} >> {amount})")


@handles("shf", "l r wrap")
def _funnel_shift(op):
    if "wrap" not in op:
        raise Unsupported(op.text)
    both, amount = f"({op.wrapping(2)} << 32 | {op.get(1)})", f"({op.get(3)} & 31)"
    return op.put(f"{both} << {amount} >> 32" if "l" in op else f"{both} >> {amount}")


@handles("setp", " ".join([*_RELATIONS, "equ neu ltu leu gtu geu nan num ftz"]))
def _compare(op):
    relation, unordered = op.modifiers[0], f"std::isunordered({op.get(1)}, {op.get(2)})"
    if relation in ("nan", "num"):
        return op.put(f"{'!' * (relation == 'num')}{unordered}", "pred")
    holds = f"{op.get(1)} {_RELATIONS[relation[:2]]} {op.get(2)}"
    if op.is_float:
        holds = f"{unordered} || {holds}" if relation.endswith("u") else f"!{unordered} && {holds}"
    return op.put(holds, "pred")


@handles("selp")
def _select(op):
    return op.put(f"{op.get(3, 'pred')} ? {op.get(1)} : {op.get(2)}")


@handles("popc clz brev bfind", "shiftamt")
def _count_bits(op):
    if op.type[0] == "s":
        raise Unsupported(op.text)
    value = op.wrapping(1)
    if op.name == "brev":
        return op.put(f"reversed({value}) >> {64 - op.bits}")
    zeros = f"({value} ? __builtin_clzll({value}) - {64 - op.bits} : {op.bits})"
    found = f"{value} ? {zeros} : -1" if "shiftamt" in op else f"{op.bits - 1} - {zeros}"
    return op.put({"popc": f"__builtin_popcountll({value})", "clz": zeros, "bfind": found}[op.name], "u32")


@handles("bfe")
def _extract_field(op):
    return op.put(f"extract_field({op.get(1)}, {op.get(2, 'u8')}, {op.get(3, 'u8')})")


@handles("bfi")
def _insert_field(op):
    return op.put(f"insert_field({op.get(1)}, {op.get(2)}, {op.get(3, 'u8')}, {op.get(4, 'u8')})")


@handles("prmt")
def _permute(op):
    return op.put(f"permute_bytes({op.wrapping(2)} << 32 | {op.get(1)}, {op.get(3)})")

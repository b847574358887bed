"""Turns a PTX kernel into a C++ function that runs one thread until it has to wait for others.

At a barrier or a warp operation the function saves its live registers and returns. The scheduler calls it again
when the wait is over, and it goes on from there. So no stacks are switched, and the code is portable.
"""

import re

from tests.virtual_gpu.instructions import to_cpp
from tests.virtual_gpu.ptx import Unsupported, live_after

_SPECIAL = {
    "%tid.x": "thread.index",
    "%ctaid.x": "thread.block",
    "%ntid.x": "launch.threads",
    "%nctaid.x": "launch.blocks",
}
_SPECIAL |= {
    f"%{name}.{axis}": str(int(name[0] == "n")) for name in ("tid", "ctaid", "ntid", "nctaid") for axis in "yz"
}
_SPECIAL |= {"%laneid": "(thread.index & 31)", "WARP_SZ": "32"}
_MOST_SAVED = 512


def _identifier(name):
    return "v_" + re.sub(r"\W", "_", name)


def _wait(instruction, word):
    """For an instruction that waits: the fields of its request, and what to do with the answer."""
    parts, operands = [part for part in instruction.parts if part not in ("sync", "aligned")], instruction.operands
    if parts[0] not in ("bar", "barrier", "vote", "shfl"):
        return None
    result, _, in_range = operands[0].partition("|")
    if parts[0] in ("bar", "barrier"):
        if parts[1:] == [] and operands == ["0"]:
            return "Wait::barrier", ""
        if parts[1:] == ["warp"]:
            return f"Wait::warp_barrier, 0, uint32_t({word(operands[0])})", ""
        answers = {"popc": "", "or": " != 0", "and": " == launch.threads"}
        if len(parts) == 4 and parts[1] == "red" and len(operands) == 3 and operands[1] == "0":
            return f"Wait::barrier, {word(operands[2])}", f"{word(result)} = thread.answer{answers[parts[2]]};"
    elif parts[0] == "vote" and parts[1] in ("ballot", "any", "all"):
        answers = {"ballot": "", "any": " != 0", "all": " == thread.request.mask"}
        request = f"Wait::vote, {word(operands[1])}, uint32_t({word(operands[2])})"
        return request, f"{word(result)} = thread.answer{answers[parts[1]]};"
    elif parts[0] == "shfl":
        source = f"shuffle_source(Shuffle::{parts[1]}, thread.index & 31, {word(operands[2])}, {word(operands[3])})"
        answer = f"{word(result)} = thread.answer;" + (
            f" {word(in_range)} = thread.request.source >= 0;" if in_range else ""
        )
        return f"Wait::shuffle, {word(operands[1])}, uint32_t({word(operands[4])}), {source}", answer
    raise Unsupported(instruction.text)


def _lay_out(kernel):
    """Addresses of the kernel's symbols, the C++ for its constants, and its shared and local bytes."""
    symbols = {name: f"Word(launch.arguments[{i}])" for i, name in enumerate(kernel.parameters)}
    constants, used = [], {"shared": 0, "local": 0}
    for variable in sorted(kernel.variables, key=lambda variable: variable.size is None):
        if variable.space in used:
            offset = -(-used[variable.space] // variable.alignment) * variable.alignment
            symbols[variable.name] = f"Word({offset})" if variable.space == "shared" else f"(thread.local + {offset})"
            used[variable.space] = offset + (variable.size or 0)
        elif variable.initial and re.fullmatch(r"\{[\d, ]*\}", variable.initial):
            name = _identifier(variable.name)
            constants.append(f"alignas(16) static const uint8_t {name}[{variable.size}] = {variable.initial};")
            symbols[variable.name] = f"Word({name})"
        else:
            raise Unsupported(f"the {variable.space} variable {variable.name}")
    return symbols, constants, used["shared"], used["local"]


def translate(kernel):
    """The C++ source, and the bytes of static shared memory and of each thread's local memory."""
    symbols, constants, shared_bytes, local_bytes = _lay_out(kernel)
    live, used, lines, waits = live_after(kernel), set(), [], []

    def word(operand):
        if operand.startswith("!"):
            return f"!{word(operand[1:])}"
        if operand in kernel.registers:
            used.add(operand)
            return _identifier(operand)
        if operand in symbols or operand in _SPECIAL:
            return symbols.get(operand) or f"Word({_SPECIAL[operand]})"
        if re.fullmatch(r"0[fd][0-9A-Fa-f]{8,16}", operand):
            return f"0x{operand[2:]}ull"
        if re.fullmatch(r"-?(0x[0-9A-Fa-f]+|\d+)U?", operand):
            return f"{int(operand.rstrip('U'), 0) % 2**64}ull"
        raise Unsupported(f"the operand {operand}")

    uncounted = 0
    for index, instruction in enumerate(kernel.instructions):
        opcode, wait = instruction.parts[0], _wait(instruction, word)
        if instruction.labels:
            lines.append(
                f"executed += {uncounted}; " + " ".join(f"{_identifier(label)}:;" for label in instruction.labels)
            )
            uncounted = 0
        uncounted += 1
        if wait or opcode in ("bra", "ret", "exit"):
            lines.append(f"executed += {uncounted};")
            uncounted = 0
        if wait:
            names = [word(name) for name in live(index)]
            if len(names) > _MOST_SAVED:
                raise Unsupported(f"{len(names)} live registers")
            save = " ".join(f"thread.saved[{i}] = {name};" for i, name in enumerate(names))
            restore = " ".join(f"{name} = thread.saved[{i}];" for i, name in enumerate(names))
            code = (
                f"thread.request = {{{index}, {wait[0]}}}; {save} return executed; resume_{index}: {restore} {wait[1]};"
            )
            waits.append(index)
        elif opcode == "bra":
            code = f"goto {_identifier(instruction.operands[0])};"
        elif opcode in ("ret", "exit"):
            code = "thread.request = {0, Wait::exited}; return executed;"
        else:
            code = 'fault("the kernel trapped");' if opcode == "trap" else to_cpp(instruction, word)
        lines.append(f"if ({word(instruction.guard)}) {{ {code} }}" if instruction.guard else f"{{ {code} }}")
    head = [
        '#include "device.hpp"',
        *constants,
        'extern "C" Word run_thread(const Launch& launch, Thread& thread) {',
        "Word executed = 0" + "".join(f", {_identifier(name)}" for name in sorted(used)) + ";",
        "switch (thread.request.site) {" + " ".join(f"case {site}: goto resume_{site};" for site in waits) + "}",
    ]
    return "\n".join([*head, *lines, "}"]), shared_bytes, local_bytes

"""Parses PTX into kernels, and finds the registers that are live at each instruction."""

import re
from dataclasses import dataclass

_VARIABLE = re.compile(
    r"(\.extern |\.visible |\.weak )?\.(shared|local|global|const) "
    r"(?:\.align (\d+) )?\.[a-z](\d+) ([\w$]+)(?:\[(\d*)\])?(?: = (.*))?"
)
_NO_RESULT = {"st", "red", "bra", "ret", "exit", "trap", "membar", "fence", "call"}


class Unsupported(NotImplementedError):
    pass


@dataclass
class Variable:
    space: str
    name: str
    size: int | None  # None for dynamic shared memory
    alignment: int
    initial: str | None


@dataclass
class Instruction:
    text: str
    labels: list
    guard: str | None
    parts: list  # the opcode and its modifiers
    operands: list

    @property
    def has_result(self):
        return self.parts[0] not in _NO_RESULT and (self.parts[0] not in ("bar", "barrier") or "red" in self.parts)


@dataclass
class Kernel:
    name: str
    parameters: dict  # the bytes of each
    most_threads: int
    registers: set
    variables: list
    instructions: list


def _variable(statement):
    if not (found := _VARIABLE.fullmatch(statement)):
        return None
    _, space, alignment, bits, name, count, initial = found.groups()
    size = None if count == "" else int(bits) // 8 * int(count or 1)
    return Variable(space, name, size, int(alignment or int(bits) // 8), initial)


def _statements(text):
    """Braces that open a scope are dropped: scopes only ever hold temporaries."""
    for statement in text.split(";"):
        statement = re.sub(r"^(?:[{}\s]|([\w$]+:))*", lambda top: re.sub(r"[{}]", " ", top[0]), statement)
        if statement := " ".join(statement.split()):
            yield statement


def _declared_registers(statement):
    for name in re.sub(r"\.\w+", "", statement).replace(",", " ").split():
        stem, _, count = name.rstrip(">").partition("<")
        yield from (f"{stem}{i}" for i in range(int(count))) if count else [stem]


def _kernel(name, parameters, directives, body, module_variables):
    limit = re.search(r"\.maxntid (\d+)", directives)
    declared = re.findall(r"\.[a-z](\d+) (?:\.\w+ |\d+ )*([\w$]+)(?:\[(\d+)\])?\s*(?:,|$)", parameters.strip())
    sizes = {parameter: int(bits) // 8 * int(count or 1) for bits, parameter, count in declared}
    used = [variable for variable in module_variables if re.search(rf"{re.escape(variable.name)}(?![\w$])", body)]
    kernel, labels = Kernel(name, sizes, int(limit[1]) if limit else 1024, set(), used, []), []
    for statement in _statements(body + "\nret;"):
        while label := re.match(r"([\w$]+):(?!:) ?", statement):
            labels.append(label[1])
            statement = statement[label.end() :]
        if statement.startswith(".reg"):
            kernel.registers.update(_declared_registers(statement))
        elif variable := _variable(statement):
            kernel.variables.append(variable)
        elif not statement.startswith(".pragma"):
            guard, opcode, operands = re.fullmatch(r"(?:@(\S+) )?(\S+) ?(.*)", statement, re.S).groups()
            operands = re.findall(r"\{[^}]*\}|\[[^]]*\]|[^,\s]+", operands)
            kernel.instructions.append(Instruction(statement, labels, guard, opcode.split("."), operands))
            labels = []
    return kernel


def parse(ptx):
    """A function for each kernel's name that parses it: most of a module's kernels are never launched."""
    ptx = re.sub(r"//.*|/\*.*?\*/|^\s*\.(loc|file)\s.*", "", ptx, flags=re.M)
    variables = [found for line in re.findall(r"^(\..*);", ptx, re.M) if (found := _variable(" ".join(line.split())))]
    entries = list(re.finditer(r"\.entry ([\w$]+)\(([^)]*)\)([^{]*)\{", ptx))
    return {
        entry[1]: lambda entry=entry: _kernel(*entry.groups(), _body(ptx, entry.end()), variables) for entry in entries
    }


def _body(ptx, start):
    depth = 1
    for brace in re.compile(r"[{}]").finditer(ptx, start):
        depth += 1 if brace[0] == "{" else -1
        if depth == 0:
            return ptx[start : brace.start()]
    raise Unsupported("a kernel that never ends")


def live_after(kernel):
    """Returns a function from an instruction's index to the registers that are read later."""
    names = sorted(kernel.registers)
    bit = {name: 1 << i for i, name in enumerate(names)}

    def mask(texts):
        return sum({bit.get(word, 0) for text in texts for word in re.findall(r"[%\w$]+", text)})

    code = kernel.instructions
    place = {label: i for i, instruction in enumerate(code) for label in instruction.labels}
    flow = []
    for i, one in enumerate(code):
        ends = one.parts[0] in ("bra", "ret", "exit", "trap") and not one.guard
        successors = [i + 1] * (not ends) + ([place[one.operands[0]]] if one.parts[0] == "bra" else [])
        written = mask(one.operands[:1]) if one.has_result and not one.guard else 0
        flow.append((successors, mask([*one.operands[one.has_result :], one.guard or ""]), written))
    before, after, changed = [0] * len(code), [0] * len(code), True
    while changed:
        changed = False
        for i in reversed(range(len(code))):
            successors, read, written = flow[i]
            for successor in successors:
                after[i] |= before[successor]
            live = read | after[i] & ~written
            changed |= live != before[i]
            before[i] = live
    return lambda i: [name for name in names if after[i] & bit[name]]

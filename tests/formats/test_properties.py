"""Round trips through every format, fuzzing, and the limits."""

import gzip
import io
import random
import struct
import subprocess
import sys
import zlib

import pytest

import gpusub
from gpusub import InputError, Limits
from tests.formats.test_examples import load, neighbourhoods
from tests.formats.writers import GRAPHS, PACKINGS, SET_SYSTEMS

UNDECLARED = ("ioh", "edges", "tsv", "csv", "xlsx")
SAVINGS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "trailing spaces": lambda text: text.replace("\n", "  \n"),
    "no last line end": lambda text: text.removesuffix("\n"),
} | {name: lambda text, pack=pack: pack(text.encode()) for name, pack in PACKINGS.items()}


def random_graph(rng):
    n = rng.randint(2, 40)
    edges = list({tuple(sorted(rng.sample(range(1, n + 1), 2))) for _ in range(rng.randint(1, 3 * n))})
    return n, edges


def random_sets(rng):
    items = rng.randint(5, 30)
    return [sorted(rng.sample(range(1, items + 1), rng.randint(1, 5))) for _ in range(rng.randint(2, 30))] + [
        list(range(1, items + 1))
    ]


def load_or_settle(content, format):
    """A tiny file, or a list of sets, can be truly ambiguous. Then the message must name the flag."""
    try:
        return load(content)
    except InputError as error:
        assert "with --format" in str(error) and (len(content) < 200 or format == "sets")
        return load(content, format=format)


@pytest.mark.parametrize("format", GRAPHS)
def test_random_graphs_come_back(format):
    for seed in range(10 if format == "xlsx" else 60):
        rng = random.Random(seed)
        n, edges = random_graph(rng)
        content = GRAPHS[format](n, edges)
        if isinstance(content, str) and seed % 2:
            content = SAVINGS[list(SAVINGS)[seed // 2 % len(SAVINGS)]](content)
        nodes = {v for edge in edges for v in edge} if format in UNDECLARED else range(1, n + 1)
        nodes = range(1, max(nodes) + 1) if format == "ioh" else nodes
        shift = format == "npz"
        expected = {v - shift: {v - shift} | {u - shift for edge in edges if v in edge for u in edge} for v in nodes}
        assert neighbourhoods(load_or_settle(content, format)) == expected, (seed, content)


@pytest.mark.parametrize("format", SET_SYSTEMS)
def test_random_set_systems_come_back(format):
    for seed in range(60):
        sets = random_sets(random.Random(seed))
        rows = load_or_settle(SET_SYSTEMS[format](sets), format).matrix.tolil().rows
        assert [[item + 1 for item in row] for row in rows] == sets, seed


def test_windows_1252():
    graph = load("Zoë,€uro\n€uro,x\n".encode("windows-1252"))
    assert graph.labels == ["Zoë", "€uro", "x"] and "--encoding" in graph.reading.notes[0]


def test_a_stray_byte_does_not_garble_utf_8():
    with pytest.raises(InputError, match="Line 2: a byte is not UTF-8"):
        load("Zoë,Åsa\nÅsa,".encode() + b"x\xff\n")


def test_labels_that_look_alike(write):
    assert "look alike" in load("A B,c\nc,A\xa0B\n").reading.notes[0]
    assert gpusub.load_costs(write("x,1\nZoe\u0308,2\n"), load("Zoë,x\nx,Zoë\n")).tolist() == [2, 1]


JUNK = [
    b"",
    b"\n",
    b" ",
    b"-1",
    b"0",
    b"1e999",
    b"9" * 30,
    b"99999",
    b'"',
    b",",
    b";",
    b"%",
    b"#",
    b"*",
    b"\xff",
    b"\xc2\xb2",
    b"nan",
    b"1.5",
    b"\t",
    b"\0",
]


def damaged(content, rng):
    content = content.encode() if isinstance(content, str) else content
    for _ in range(rng.randint(1, 3)):
        place = int(rng.random() ** 2 * len(content))
        content = content[:place] + rng.choice(JUNK) + content[place + rng.choice([0, 0, 1, 1, 2, 5, 20, 10**6]) :]
    return content


@pytest.mark.parametrize("format", [*GRAPHS, *(f"{name} system" for name in SET_SYSTEMS), *PACKINGS, "costs"])
def test_damage_gives_success_or_input_error(format):
    refused, limits, graph = 0, Limits(max_nodes=10**5), load("1 2\n2 3\n")
    for seed in range(40 if format == "xlsx" else 120):
        rng, name = random.Random(seed), format.split()[0]
        try:
            if format == "costs":
                clean = rng.choice(["1\n2\n3\n", "node;cost\n1;1,5\n2;2\n3;4\n", "3 1\n2 1\n1 1\n"])
                gpusub.load_costs(io.BytesIO(damaged(clean, rng)), graph)
            elif format in PACKINGS:
                load(damaged(PACKINGS[format](b"1 2\n2 3\n" * 9), rng))
            else:
                clean = GRAPHS[name](*random_graph(rng)) if format in GRAPHS else SET_SYSTEMS[name](random_sets(rng))
                objective = rng.choice(["coverage", "coverage", "cut", "facility"])
                load(damaged(clean, rng), objective=objective, format=rng.choice([None, name]), limits=limits)
        except InputError:
            refused += 1
    assert refused > 0


LAUGHS = "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(12))
MAT_HEADER = b"MATLAB 5.0".ljust(124) + b"\0\1IM"
ZEROS = zlib.compress(bytes(2**27 + 2**24), 1)
HOSTILE = {
    "mtx": ("%%MatrixMarket matrix coordinate pattern general\n1000000000000 1000000000000 1\n1 2\n", "--max-nodes"),
    "dimacs": ("p edge 1000000000000 1\ne 1 2\n", "--max-nodes"),
    "pajek": ("*Vertices 1000000000000\n", "--max-nodes"),
    "snap": ("# Nodes: 1000000000000 Edges: 1\n1 2\n", "--max-nodes"),
    "entries": ("p ds 5 1000000000000\n1 2\n", "--max-entries"),
    "endless": (gzip.compress(b"1 2\n" * 2**20) * 4000, "--max-bytes"),
    "nested": (gzip.compress(gzip.compress(b"1 2\n" * 2**20) * 4000), "--max-bytes"),
    "npy": (b"\x93NUMPY\1\0B\0{'descr': '<f8', 'fortran_order': False, 'shape': (99999, 99999)} ", "shorter"),
    "dl": ("dl n=1000000000000\ndata:\n1\n", "--max-nodes"),
    "bmcp": ("m=99999999 n=99999999 knapsack size=1\n", "--max-entries"),
    "mat": (MAT_HEADER + struct.pack("<II", 15, len(ZEROS)) + ZEROS, "--max-bytes"),
    "entities": (
        f'<?xml version="1.0"?>\n<!DOCTYPE graphml [<!ENTITY e0 "ha">{LAUGHS}]>\n<graphml>&e12;</graphml>',
        "entities",
    ),
}


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory from /proc")
@pytest.mark.parametrize("name", HOSTILE)
def test_hostile_files_are_refused_in_little_memory(write, name):
    content, message = HOSTILE[name]
    code = "import gpusub, sys\ntry: gpusub.load(sys.argv[1])\nfinally: print(open('/proc/self/status').read())"
    done = subprocess.run([sys.executable, "-c", code, write(content)], capture_output=True, text=True)
    assert "InputError" in done.stderr and message in done.stderr.splitlines()[-1]
    assert int(done.stdout.split("VmHWM:")[1].split()[0]) < 500_000


@pytest.mark.parametrize(
    "text",
    [
        "<graphml>" + '<graph><node id="a">' * 5000 + "</node></graph>" * 5000 + "</graphml>",
        "<gexf><graph>" + '<nodes><node id="a">' * 5000 + "</node></nodes>" * 5000 + "</graph></gexf>",
        "graph " + "{" * 30 + "a" + "}" * 30,
        "[" * 10**5 + "]" * 10**5,
    ],
    ids=["graphml", "gexf", "dot", "json"],
)
def test_nesting_has_a_limit(text):
    with pytest.raises(InputError, match="levels deep"):
        load(text)


def test_limits_can_be_moved(cli, write):
    write(gzip.compress(b"p ds 50 1\n1 2\n"))
    assert "--max-nodes" in cli("info", "input", "--max-nodes", 49, status=2).stderr
    assert "--max-bytes" in cli("info", "input", "--max-bytes", 5, status=2).stderr
    assert "50" in cli("info", "input", "--max-nodes", 50, "--max-bytes", 100).stdout

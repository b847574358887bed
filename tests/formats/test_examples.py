"""Each format's quirks, in small files of our own."""

import csv
import io

import numpy as np
import pytest

import gpusub
from gpusub import InputError

PATH = {1: {1, 2}, 2: {1, 2, 3}, 3: {2, 3}}
PATH_AND_ONE = PATH | {4: {4}}
NAMED = {"a": {"a", "b"}, "b": {"a", "b", "c"}, "c": {"b", "c"}}


def load(text, **options):
    return gpusub.load(io.BytesIO(text.encode() if isinstance(text, str) else text), **options)


def neighbourhoods(graph):
    return {
        label: {graph.labels[v] for v in row}
        for label, row in zip(graph.labels, graph.matrix.tolil().rows, strict=True)
    }


@pytest.mark.parametrize(
    ("format", "text", "expected"),
    [
        ("mtx", "%%MatrixMarket matrix coordinate pattern symmetric\n4 4 2\n2 1\n3 2\n", PATH_AND_ONE),
        ("mtx", "%MatrixMarket matrix coordinate pattern general\n4 4 4\n2 1\n1 2\n3 2\n3 3\n", PATH_AND_ONE),
        ("mtx", "%%MatrixMarket matrix coordinate pattern symmetric\n% 4 4 2\n2 1\n3 2\n", PATH_AND_ONE),
        ("mtx", "4 4 2\n2 1\n3 2\n", PATH_AND_ONE),
        ("mtx", "%%MATRIXMARKET MATRIX COORDINATE REAL GENERAL\n4 4 3\n2 1 .5\n3 2 -1e3\n4 1 0\n", PATH_AND_ONE),
        ("mtx", "%%MatrixMarket matrix array integer symmetric\n3 3\n0\n1\n0\n0\n1\n0\n", PATH),
        ("edges", "1 2\n2 3\n", PATH),
        ("edges", "source,target\n1.0,2\n2E+00,3\n", PATH),
        ("edges", "# Nodes: 4 Edges: 2\n# FromNodeId\tToNodeId\n1\t2\n2\t3\n", PATH_AND_ONE),
        ("edges", "% a comment\n1 2 0.5 1999\n\n2 3 1 2001  \n2 1 1 2002\n", PATH),
        ("edges", "a b {'weight': 2}\nb c {}\n", NAMED),
        ("edges", "Weight,TARGET,Source\n1,a,b\n2,b,c\n", NAMED),
        ("edges", ",from,to\n0,a,b\n1,b,c\n", NAMED),
        ("edges", "My network;;\n;;\nsource;target;weight\na;b;1,5\n\nb;c;2\n", NAMED),
        ("edges", "sep=|\na|b\nb|c\n", NAMED),
        ("edges", '"a b" c\nc d\n', {"a b": {"a b", "c"}, "c": {"a b", "c", "d"}, "d": {"c", "d"}}),
        ("konect", "% sym unweighted\n% 2 4 4\n1 2\n2 3\n", PATH_AND_ONE),
        ("metis", "% comment\n4 2\n2\n1 3\n2\n\n", PATH_AND_ONE),
        ("metis", "3 2 011\n5 2 7\n6 1 7 3 8\n4 2 8\n", PATH),
        ("dimacs", "c comment\nP EDGE 4 2\nE 1 2\ne 2 3\n", PATH_AND_ONE),
        ("pace", "c comment\np ds 4 2\n1 2\nc within\n2 3\n", PATH_AND_ONE),
        ("pajek", "*Vertices 4\n*Edges\n1 2\n*arcs\n2 3 1.5\n", PATH_AND_ONE),
        ("pajek", '*Network x\n*VERTICES 3\n1 "a" 0.1 0.2\n2 b\n3 "c"\n*Edgeslist\n2 1 3\n', NAMED),
        ("pajek", "*Vertices 3\n*Matrix\n0 1 0\n0 0 1\n0 0 0\n", PATH),
        ("ioh", "0\n1 2\n2 3\n", PATH),
        ("gset", "4 2\n1 2 1\n2 3 -1\n", PATH_AND_ONE),
        (
            "gml",
            'Creator "x"\nGRAPH [ node [ id 1 label "a" ] node [ id 2 label "b" ] node [ id 3 label "c" ]\n'
            "edge [ source 1 target 2 ] edge [ source 1 target 2 ] edge [ source 2 target 3 ] ]",
            NAMED,
        ),
    ],
)
def test_graphs(format, text, expected):
    graph = load(text)
    assert (graph.reading.format, neighbourhoods(graph)) == (format, expected)
    assert neighbourhoods(load(text, format=format)) == expected


@pytest.mark.parametrize(
    ("format", "text", "costs"),
    [
        ("mtx", "%%MatrixMarket matrix coordinate pattern general\n2 5 6\n1 1\n1 2\n1 3\n1 4\n2 4\n2 5\n", None),
        ("membership", "set,item\nA,1\nA,2\nA,3\nA,4\nB,4\nB,5\n", None),
        ("membership", "Item ID,Set\n1,A\n2,A\n3,A\n4,A\n4,B\n5,B\n", None),
        ("sets", "1 2 3 4\n4 5\n", None),
        ("sets", "A: p q r s\nB: s t\n", None),
        ("konect", "% bip unweighted\n1 1\n1 2\n1 3\n1 4\n2 4\n2 5\n", None),
        ("pace", "p hs 2 5\n1\n1\n1\n1 2\n2\n", None),
        ("scp", "5 2\n7 9\n1\n1\n1\n1\n1\n1\n2\n1 2\n1\n2\n", [7, 9]),
        ("rail", "5 2\n7 4 1 2 3 4\n9 2 4 5\n", [7, 9]),
    ],
)
def test_set_systems(format, text, costs):
    sets = load(text)
    assert sets.reading.format == format and sets.matrix.toarray().tolist() == [[1, 1, 1, 1, 0], [0, 0, 0, 1, 1]]
    assert (None if sets.costs is None else sets.costs.tolist()) == costs


def test_labels_come_back_as_they_were_written():
    assert load("007,7\nNA,Zoë\nnull,1e3\n7,NA\n").labels == ["007", "7", "NA", "Zoë", "null", "1e3"]
    assert load("[a],graph [x]\ngraph [x],b\n").labels == ["[a]", "graph [x]", "b"]
    assert load("1.1 1.10\n1.10 2\n").labels == ["1.1", "1.10", "2"]
    assert load("007 7\n7 8\n").labels == ["007", "7", "8"]
    assert load("1000000000000 5\n5 -3\n").labels == [-3, 5, 10**12]
    assert load("#cats,#dogs\n#dogs,fish\n").labels == ["#cats", "#dogs", "fish"]


@pytest.mark.parametrize(
    "text", ["% asym unweighted\n1 2\n", "# Directed graph\n1 2\n", "*Vertices 2\n*Arcs\n1 2\n", "1\n1 2\n"]
)
def test_a_directed_file_gets_a_note(text):
    assert [note.count("--directed") for note in load(text).reading.notes] == [1]
    followed = load(text, directed=True)
    assert neighbourhoods(followed) == {1: {1, 2}, 2: {2}} and not followed.reading.notes


def test_a_note_is_a_warning_in_python(write):
    with pytest.warns(UserWarning, match="arcs.net: It says that it is directed"):
        gpusub.load(write("*Vertices 2\n*Arcs\n1 2\n", "arcs.net"))
    with pytest.warns(UserWarning, match="Every element costs 1"):
        gpusub.solve(load("p edge 2 1\nn 1 5\ne 1 2\n"), 1, algorithm="greedy")


def test_dimacs_edges_follow_the_order_of_their_ends_on_request():
    assert neighbourhoods(load("p edge 2 1\ne 1 2\n", directed=True)) == {1: {1, 2}, 2: {2}}


@pytest.mark.parametrize("cell", ["n/a", "#REF!"])
def test_a_stray_word_among_numbers_gets_a_note(cell):
    (note,) = load(f"from,to\n1,2\n2,3\n{cell},4\n4,5\n5,6\n").reading.notes
    assert f"numbers, except '{cell}'" in note


def test_weights_in_the_file():
    metis = "3 2 011\n5 2 7\n6 1 7 3 8\n4 2 8\n"
    assert load(metis, weights="file").evaluate([True, False, False]) == 11
    assert load(metis, objective="cut").evaluate([False, True, False]) == 15
    assert load("from;to;weight\na;b;1,5\nb;c;1.000,25\n", objective="cut").evaluate([False, True, False]) == 1001.75
    with pytest.raises(InputError, match="Line 3: 'x' is not a finite number"):
        load("from,to,weight\na,b,1\nb,c,x\n", objective="cut")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no data"),
        ("%%MatrixMarket matrix coordinate pattern general\n3 3 3\n1 2\n2 3\n", "ends at line 4, after 2 of the 3"),
        ("%%MatrixMarket matrix coordinate pattern general\n3 3 2\n1 2\n2", "Line 4: the file ends within"),
        ("%%MatrixMarket matrix coordinate pattern general\n3 3 2\n1 2\n2 4\n", "Line 4: the index 4 is out of"),
        ("%%MatrixMarket matrix coordinate pattern general\n3 3 2\n0 2\n2 3\n", "Line 3: the index 0"),
        ("# Nodes: 3 Edges: 3\n1 2\n2 3\n", "ends at line 3"),
        ("% sym unweighted\n% 3 3 3\n1 2\n", "ends at line 3"),
        ("p edge 3 2\ne 1 2\n", "ends at line 2"),
        ("p edge 3 1\ne 1 9\n", "Line 2: the index 9"),
        ("p ds 3 2\n1 2\n", "ends at line 2"),
        ("p hs 3 1\n1 4\n", "Line 2: the index 4"),
        ("5 6\n2 3 4\n1 3 5\n1 2\n", "ends at line 4"),
        ("*Vertices 2\n*Edges\n1 3\n", "Line 3: the index 3"),
        ("a,b\nb,c\nc\nd,e\ne,f\nf,a\n", "Line 3: .*--format sets"),
        ('a,b\nb,"c\nc,d\n', "Line 2: a quote opens"),
        ("3 2\n1 2\n2 3\n", "--format edges or gset"),
        ("foo,bar\n" + "".join(f"{chr(97 + i)}x,{chr(98 + i)}x\n" for i in range(24)), "--header or --no-header"),
        ("<!DOCTYPE html><html>Not found</html>", "web page"),
        ('<graphml xmlns="http://graphml.graphdrawing.org/xmlns"><graph><node id="a"/>', "damaged or cut short"),
        ("\x7fELF\x02\x01\x01\0\0\0\0\0\0\0\0\0\x03\0", "binary file"),
    ],
)
def test_what_is_damaged_or_ambiguous_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        load(text)


@pytest.mark.parametrize(
    "text",
    [
        "1.5\n2\n30\n",
        "cost\n1,5\n2\n30\n",
        "c 30\na 1.5\nb 2\n",
        "Prices\nname;price\nb;2\na;1,5\nc;30\n",
        "cost,label,remark\n30,c,x\n1.5,a,y\n2,b,z\n",
        "1.5 2 30\n",
    ],
)
def test_cost_and_weight_files(write, text):
    graph = load("a,b\nb,c\n")
    assert gpusub.load_costs(write(text), graph).tolist() == [1.5, 2, 30]
    assert load("a,b\nb,c\n", weights=write(text)).weights.tolist() == [1.5, 2, 30]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a 1\na 2\nz 3\n", "repeated: 'a'; unknown: 'z'; missing: 'b', 'c'"),
        ("1\n2\n", "2 numbers, but 3"),
        ("1\nnan\n3\n", "Line 2"),
        ("1\n-2\n3\n", "not negative"),
        ("a 1,000\nb 2,500\nc 3\n", "--decimal"),
    ],
)
def test_faulty_cost_files(write, text, message):
    with pytest.raises(InputError, match=message):
        gpusub.load_costs(write(text), load("a,b\nb,c\n"))


def test_an_ioh_cost_file_ends_in_the_budget(cli, write):
    done = cli("solve", write("0\n1 2\n2 3\n"), "--costs", write("1\n5\n1\n2\n", "costs"))
    assert "cost       2 of 2\n" in done.stdout


def test_the_real_files(data):
    with (data / "expected.csv").open() as file:
        rows = list(csv.DictReader(file))
    found = {}
    for row in rows:
        sets = gpusub.load(data / row["file"])
        found[row["file"]] = [sets.n, sets.items, sets.entries, np.diff(sets.matrix.indptr).max()]
    assert found and found == {row["file"]: [int(count) for count in list(row.values())[2:]] for row in rows}

"""Files as people and other tools write them: each is read as meant, or refused with what it looks like."""

import io
import json

import pytest

import gpusub
from gpusub import InputError
from tests.formats.test_examples import NAMED, PATH, PATH_AND_ONE, load, neighbourhoods
from tests.formats.test_real_writers import readings

NAMED_AND_ONE = NAMED | {"d": {"d"}}
FROM_0 = {0: {0, 1}, 1: {0, 1, 2}, 2: {1, 2}}
KITE = [(1, 2), (1, 3), (2, 3), (2, 4), (3, 4), (4, 5), (1, 5), (2, 5)]
RING = [(v, v % 8 + 1) for v in range(1, 9)]
YED = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="http://www.yworks.com/xml/graphml">
<key id="g" for="node" yfiles.type="nodegraphics"/><graph edgedefault="directed">
<node id="n0" yfiles.foldertype="folder"><data key="g"><y:ProxyAutoBoundsNode><y:Realizers><y:GroupNode>
<y:NodeLabel>d</y:NodeLabel></y:GroupNode></y:Realizers></y:ProxyAutoBoundsNode></data><graph edgedefault="directed">
<node id="n0::n0"><data key="g"><y:ShapeNode><y:NodeLabel>a</y:NodeLabel></y:ShapeNode></data></node>
<node id="n0::n1"><data key="g"><y:ShapeNode><y:NodeLabel>b</y:NodeLabel></y:ShapeNode></data></node>
<edge source="n0::n0" target="n0::n1"/></graph></node>
<node id="n1"><data key="g"><y:ShapeNode><y:NodeLabel>c</y:NodeLabel></y:ShapeNode></data></node>
<edge source="n0::n1" target="n1"/></graph></graphml>"""


def gexf(namespace, edges, graph=""):
    nodes = "".join(f'<node id="{i}" label="{name}" start="2009-03-01"/>' for i, name in enumerate("abc"))
    return f'<gexf xmlns="{namespace}"><graph {graph}><nodes>{nodes}</nodes><edges>{edges}</edges></graph></gexf>'


def lines(rows, mark=" "):
    return "".join(mark.join(map(str, row)) + "\n" for row in rows)


def closed(edges, nodes=()):
    nodes = {*nodes, *(v for edge in edges for v in edge)}
    return {v: {v} | {u for edge in edges if v in edge for u in edge} for v in nodes}


GRAPHS = [
    ("adjacency", ",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\n", NAMED),
    ("adjacency", "Who;c;a;b\na;;;x\nb;X;✓;\nc;;;x\n", NAMED),
    ("adjacency", "Survey\n,a,b,c,Total\na,-,2,0,2\nb,2,-,3,5\nc,0,3,-,3\nTotal,2,5,3,10\n", NAMED),
    ("adjacency", '"a" "b" "c"\n"a" 0 1 0\n"b" 1 0 1\n"c" 0 1 0\n', NAMED),
    ("adjacency", '"","X1","X2","X3"\n"1",0,1,0\n"2",1,0,1\n"3",0,1,0\n', PATH),
    ("adjacency", ",a,b,c\na\nb,1\nc,0,1\n", NAMED),
    ("adjacency", ",u,v,w\nu,0,1,0\nv,1,0,1\nw,0,1,0\n", closed(["uv", "vw"])),
    ("adjacency", "a,b,c\n0,1,0\n1,0,1\n0,1,0\n", NAMED),
    ("adjacency", "0 1 0\n1 0 1\n0 1 0\n", FROM_0),
    ("adjacency", "0 5 0\n5 0 2\n0 2 0\n", FROM_0),
    ("adjacency", ",1,,\n1,,1,\n,1,,\n,,,\n", FROM_0 | {3: {3}}),
    ("adjacency", "0,1,1,0,2\n1,0,1,0,2\n1,1,0,1,3\n0,0,1,0,1\n2,2,3,1,8\n", closed([(0, 1), (0, 2), (1, 2), (2, 3)])),
    ("gset", "6 8\n" + lines(KITE), closed(KITE, [6])),
    ("gset", "5,8\n" + lines(KITE, ","), closed(KITE)),
    ("gset", "5\n8\n" + lines(KITE), closed(KITE)),
    ("gset", "5 8 2\n" + lines((*edge, 7) for edge in KITE), closed(KITE)),
    ("gset", "5 8 2\n" + lines(KITE), closed(KITE)),
    ("gset", "3 2\n0 1 0.5\n1 2 0.25\n", FROM_0),
    ("gset", "3 2\na b\nb c\n", NAMED),
    ("edges", '"","V1","V2"\n"1",1,2\n"2",2,3\n', PATH),
    ("edges", '"from" "to"\n"1" 1 2\n"2" 2 3\n', PATH),
    ("edges", "Unnamed: 0,x,y\n0,a,b\n1,b,c\n", NAMED),
    ("edges", "0,1\na,b\nb,c\n", NAMED),
    ("edges", "1,a,b\n2,b,c\n", NAMED),
    ("edges", "0.5 a b\n0.25 b c\n", NAMED),
    ("edges", "time,i,j\n20,1,2\n40,2,3\n", PATH),
    ("edges", "1385982020 1 2\n1385982040 2 3\n", PATH),
    ("edges", "2024-01-05 10:00:00\ta\tb\n2024-01-06 11:30:00\tb\tc\n", NAMED),
    ("edges", "weight,one,other\n3,a,b\n4,b,c\n", NAMED),
    ("edges", "person,friend,start,end\na,b,1990,1995\nb,c,1995,1999\n", NAMED),
    ("edges", "# weight source target\n7 1 2\n7 2 3\n", PATH),
    ("edges", "Link,,Strength\nFrom,To,Calls\na,b,2\nb,c,5\n", NAMED),
    ("edges", "from,to,length\n,,km\na,b,2\nb,c,0\n", NAMED),
    ("edges", "from,to,cost\n(id),(id),(EUR)\n1,2,€2\n2,3,€3\n", PATH),
    ("edges", ",source,target,note\n,a,b,\n,b,c,\n", NAMED),
    ("edges", ",,\n,a,b\n,b,c\n", NAMED),
    ("edges", "source,target,weight\na,b,1\nb,c,2\nc,d,0\n", NAMED_AND_ONE),
    ("edges", "a,b,1\na,c,0\na,d,0\nb,c,1\nb,d,0\nc,d,0\n", NAMED_AND_ONE),
    ("edges", "a,b,\nb,c,2\n", NAMED),
    ("edges", "source,target,weight\na,b,1.5\nb,c,2\nTotal,,3.5\n", NAMED),
    ("edges", "source,target,weight\na,b,1\nb,c,2\n,,3\n", NAMED),
    ("edges", "source,target\na,b\nb,c\nTotal,2\n", NAMED),
    ("edges", "1 2 4\n2 3 5\nTotal 9\n", PATH),
    ("edges", "BP,Shell\nShell,Total\nTotal,BP\n", closed([("BP", "Shell"), ("Shell", "Total"), ("Total", "BP")])),
    ("edges", "#a #b 1\n#b c 2\n", closed([("#a", "#b"), ("#b", "c")])),
    ("edges", "#my graph\na b\nb c\n", NAMED),
    ("edges", "a,b\n#a,c\nb,c\n", NAMED),
    ("edges", "#,from,to\n1,a,b\n2,b,c\n", NAMED),
    ("edges", "(0, 0) (0, 1) {}\n(0, 1) (1, 1) {}\n", closed([("(0, 0)", "(0, 1)"), ("(0, 1)", "(1, 1)")])),
    ("edges", "# Friends\n\n| From | To |\n|:--|--:|\n| a | **b** |\n| b | c |\n", NAMED),
    ("edges", "Here it is:\n```csv\nsource,target\na,b\nb,c\n```\n", NAMED),
    ("edges", "gene1,relation,gene2\na,binds,b\nb,binds,c\nc,blocks,b\n", NAMED),
    ("edges", "[[1, 2], [2, 3]]", PATH),
    ("edges", '{"source": ["a", "b"], "target": ["b", "c"]}', NAMED),
    ("adjlist", "1 2 3 5\n2 3 4 5\n3 4\n4 5\n5\n", closed(KITE)),
    ("adjlist", "a: b\nb: a, c\nc: b\nd:\n", NAMED_AND_ONE),
    ("adjlist", "node,neighbours\na,b\nb,a;c\nc,b\n", NAMED),
    ("adjlist", "# a\nb 2\n# b\nc 3\n", NAMED),
    ("dot", 'graph { 0 [name="a"]; 1 [name=b]; 2 [name=c]; 0 -- 1 -- 2 }', NAMED),
    ("edges", "from\tto\n2\ta\tb\n7\tb\tc\n", NAMED),
    (
        "edges",
        lines((20 * i, u + 900, v + 900) for i, (u, v) in enumerate(RING * 3)),
        closed([(u + 900, v + 900) for u, v in RING]),
    ),
    ("edges", "source,target\na,b\nb,c\n\nSource: our survey, 2020\n", NAMED),
    ("edges", "1 2\n2 3\n2 1\nThe end\n", PATH),
    ("edges", "main() run()\nrun() stop()\n", closed([("main()", "run()"), ("run()", "stop()")])),
    ("edges", "of the 9\nin the 7\nto the 4\n", closed([("of", "the"), ("in", "the"), ("to", "the")])),
    ("edges", "source target\n1 2 5\n2 3 7\n", PATH),
    ("edges", "1.000e+00 2.000e+00\n2.000e+00 3.000e+00\n", PATH),
    ("adjacency", "# a,b,c,d,e\n0,1,0,0,0\n1,0,1,0,0\n0,1,0,0,0\n" + "0,0,0,0,0\n" * 2, NAMED_AND_ONE | {"e": {"e"}}),
    ("sif", "b pp a c\nd\n", NAMED_AND_ONE),
    ("sif", "a b\tbinds to\tc\nc\tbinds to\td\n", closed([("a b", "c"), ("c", "d")])),
    (
        "gdf",
        "nodedef>name VARCHAR,label VARCHAR\n1,a\n2,'b'\n3,\"c\"\n4,d\nedgedef>node1,node2\n1,2\n2,3\n",
        NAMED_AND_ONE,
    ),
    ("dl", "dl n=4 format=fullmatrix\ndata:\n0 1 0 0\n1 0 1 0\n0 1 0 0 0 0 0 0\n", PATH_AND_ONE),
    ("dl", "DL\nN = 3\nLABELS:\na,b\nc\nFORMAT = LOWERHALF DIAGONAL ABSENT\nDATA:\n1\n0 1\n", NAMED),
    ("dl", "dl n 3 format=upperhalf data:\n0 1 0\n0 1\n0\n", PATH),
    ("dl", "dl n=3\nlabels embedded\ndata:\nc a b\na 0 0 1\nb 1 1 0\nc 0 0 1\n", NAMED),
    ("dl", 'dl n=4, format=nodelist1\nlabels embedded:\ndata:\n"b" a c\nd\n', NAMED_AND_ONE),
    (
        "dl",
        "dl n=3 nm=2\nrow labels:\na b c\ncolumn labels:\na b c\nlevel labels:\nx y\n"
        "data:\n0 1 0 0 0 0 0 0 0\n0 0 0 0 0 1 0 0 0",
        NAMED,
    ),
    ("dot", '/* x */ strict graph "G" { node [shape=box]; b:n -- {a "c"}; subgraph s { d } }', NAMED_AND_ONE),
    ("dot", "digraph {\n-1 -> 2 -> 3 [weight=2]\n}\n", closed([(-1, 2), (2, 3)])),
    ("dot", 'graph { 0 [label="a"]; 1 [label="b"]; 2 [label="c"]; 0 -- 1 -- 2 }', NAMED),
    ("graphml", YED, NAMED_AND_ONE),
    *(
        ("gexf", gexf(namespace, '<edge source="0" target="1"/><edge source="1" target="2"/>', 'mode="dynamic"'), NAMED)
        for namespace in ("http://www.gephi.org/gexf", "http://www.gexf.net/1.1draft", "http://gexf.net/1.3")
    ),
    ("pajek", '*Vertices 3\n*Matrix :1 "x"\n0 1 0\n0 0 0\n0 0 0\n*Matrix :2 "y"\n0 0 0\n0 0 1\n0 0 0\n', PATH),
    *(
        ("json", json.dumps(graph), NAMED)
        for graph in [
            {"nodes": [{"name": v} for v in "abc"], "links": [{"source": 0, "target": 1}, {"source": 1, "target": 2}]},
            {"nodes": [{"id": v} for v in "abc"], "links": [{"source": {"id": "b"}, "target": v} for v in "ac"]},
            {"nodes": [{"key": v} for v in "abc"], "edges": [{"key": v, "source": "b", "target": v} for v in "ac"]},
            {
                "nodes": [{"id": i, "label": v} for i, v in enumerate("abc", 1)],
                "edges": [{"from": 2, "to": v} for v in (1, 3)],
            },
            [
                *({"data": {"id": v}} for v in "abc"),
                *({"data": {"id": v * 2, "source": "b", "target": v}} for v in "ac"),
            ],
            {"graph": {"nodes": {v: {} for v in "abc"}, "edges": [{"source": "b", "target": v} for v in "ac"]}},
            {"nodes": list("abc"), "edges": [["a", "b"], ["b", "c"]]},
            {"a": ["b"], "b": ["a", "c"], "c": ["b"]},
            {"a": {"b": {}}, "b": {"a": {}, "c": {"weight": 2}}, "c": {"b": {"weight": 2}}},
        ]
    ),
]


@pytest.mark.parametrize(("format", "text", "expected"), GRAPHS)
def test_graphs(format, text, expected):
    graph = load(text)
    assert (graph.reading.format, neighbourhoods(graph)) == (format, expected)
    assert neighbourhoods(load(text, format=format)) == expected


SET_SYSTEMS = [
    ("incidence", "Site,p,q,r,s,t\nA,1,1,1,1,0\nB,0,0,0,1,1\nTotal,1,1,1,2,1\n"),
    ("incidence", "Site,1,2,3,4,5\nA,x,x,x,x,\nB,,,,x,x\n"),
    ("incidence", "Site,p,q,r,s,t,Sum\nA,yes,yes,yes,yes,no,4\nB,no,no,no,yes,yes,2\n"),
    ("incidence", "Site,Cost,p,q,r,s,t\nA,$7,1,1,1,1,0\nB,$9,0,0,0,1,1\n"),
    ("incidence", ",North,,,South,\nSite,p,q,r,s,t\nA,2,3,2,5,0\nB,0,0,0,4,1\n"),
    ("incidence", "p,q,Site,r,s,t,Notes,Checked\n1,1,A,1,1,0,new roof,\n0,0,B,0,1,1,to let,\n"),
    ("sets", 'items,set\n"p, q, r, s",A\n"s, t",B\n'),
    ("incidence", "A 1 1 1 1 0\nB 0 0 0 1 1\n"),
    ("sets", "A: g1, g2, g3, g4\nB: g4, g5\n"),
    ("sets", "A: p q r s\nB: s t\nTotal: 6\n"),
    ("sets", "My sets\nA = {1, 2, 3, 4}\nB = {4, 5}\n"),
    ("sets", 'set,items\nA,"p, q, r, s"\nB,"s, t"\n'),
    ("sets", "name,cost,members\nA,7,p q r s\nB,9,s t\n"),
    ("named-sets", "A,g1,g2,g3,g4\nB,g4,g5\n"),
    ("named-sets", "A 1 2 3 4\nB 4 5\n"),
    ("named-sets", "set,item1,item2,item3,item4\nA,p,q,r,s\nB,s,t,,\n"),
    ("gmt", "A\thttp://example.org/A\tp\tq\tr\ts\nB\thttp://example.org/B\ts\tt\n"),
    ("gmt", "A\t\tp\tq\tr\ts\t\nB\t\ts\tt\t\n"),
    ("membership", "set,item,weight\nA,1,1\nA,2,1\nA,3,2\nA,4,1\nA,5,0\nB,4,1\nB,5,1\n"),
    ("json", '{"A": ["p", "q", "r", "s"], "B": ["s", "t"]}'),
    ("json", '{"sets": {"A": [1, 2, 3, 4], "B": [4, 5]}}'),
    ("sets", '[{"name": "A", "items": ["p", "q", "r", "s"]}, {"name": "B", "items": ["s", "t"]}]'),
    ("dl", "dl nr=2, nc=5\nrow labels:\nA,B\ndata:\n1 1 1 1 0\n0 0 0 1 1\n"),
    ("dl", "dl nr=2 nc=5 format=edgelist2\nlabels embedded\ndata:\nA p\nA q\nA r\nA s\nB s\nB t\n"),
    ("dl", "dl nr=2 nc=5 format=nodelist2\nrow labels embedded\ndata:\nA 1 2 3 4\nB 4 5\n"),
    ("pajek", '*Vertices 7 2\n1 "A"\n2 "B"\n*Matrix\n1 1 1 1 0\n0 0 0 1 1\n'),
    ("pajek", '*Vertices 7 2\n1 "A"\n2 "B"\n*Edges\n1 3\n1 4\n5 1\n1 6\n2 6\n2 7\n'),
]


@pytest.mark.parametrize(("format", "text"), SET_SYSTEMS)
def test_set_systems(format, text):
    for sets in (load(text), load(text, format=format)):
        assert (sets.reading.format, sets.labels) == (format, ["A", "B"])
        assert sets.matrix.toarray().tolist() == [[1, 1, 1, 1, 0], [0, 0, 0, 1, 1]]
        assert (None if sets.costs is None else sets.costs.tolist()) == ([7, 9] if "cost" in text.lower() else None)


@pytest.mark.parametrize(
    ("text", "looks"),
    [
        ("NAME : t\nTYPE : TSP\nNODE_COORD_SECTION\n1 27 77\n2 29 84\nEOF\n", "TSPLIB"),
        ("1 275.7 772.7\n2 279.3 845.4\n3 669.5 374.6\n", "coordinates"),
        ("id,x,y\n1,2,3\n2,3,1\n3,1,2\n", "coordinates"),
        ("city,lat,lon\nOslo,59.9,10.7\nRome,41.9,12.5\n", "coordinates"),
        ("length,width,kind\n3.6,3.4,b\n3.4,3.6,a\n", "measurements"),
        ("5.1,3.5,1.4,0.2,setosa\n4.9,3.0,1.4,0.2,setosa\n", "measurements"),
        ("age,height,weight\n30,170,70\n41,182,90\n30,165,55\n", "measurements"),
        ("name,age,city\nAda,36,London\nBo,41,Oslo\nCy,29,Oslo\n", "measurements"),
        ("date,sales\n2024-01-01,5\n2024-01-02,7\n2024-01-03,5\n", "list of values"),
        ("site,cost\nA,5\nB,7\nC,5\n", "list of values"),
        ("q1,q2,q3,q4\n" + "1,2,2,3\n2,2,1,3\n3,1,1,2\n" * 4, "measurements"),
        ("5\n7\n5\n", "list of values"),
        (",a,b,c,d\na,0,3,4,5\nb,3,0,6,7\nc,4,6,0,8\nd,5,7,8,0\n", "distances"),
        ("This is a note about the graph.\nIt has many nodes, and we like it.\n", "prose"),
        ("Lorem ipsum dolor sit amet. Sed do eiusmod\ntempor ut labore et dolore magna aliqua.\n", "prose"),
        ("import os\n\ndef main():\n    print(os.getcwd())\n", "source code"),
        ("int main() {\n  int a = 1;\n  return a;\n}\n", "source code"),
        ("[server]\nhost = a\nport = 80\n", "settings"),
        ("2024-01-05 10:00:00 INFO started\n2024-01-05 10:00:02 ERROR failed\n", "log"),
        ('192.0.2.1 - - [05/Jan/2024:10:00:00 +0000] "GET / HTTP/1.1" 200 5\n' * 3, "log"),
        ('{"name": "app", "version": 2}', "JSON"),
        ("id,label\n1,Ann\n2,Bob\n\nsource,target\n1,2\n", "two tables"),
        ("1 Ann\n2 Bob\n3 Cy\n#\n1 2\n2 3\n", "two tables"),
        ("Id,Label\n0,Ann\n1,Bob\n2,Cy\n", "list of values"),
        ("Link,,Strength\n", "header"),
        ("Link,Strength\nFrom,Calls\na,2\na,5\nb,9\n", "measurements"),
        ("set,item\n", "header"),
        ("Link,,Strength\nFrom,To,Calls\n", "header"),
        ('"","V1"\n"1","a"\n"2","b"\n"3","a"\n', "list of values"),
        ("Source;Target;Weight\n;;\n", "header"),
        ("m=1 n=1 knapsack size=5\nThe profit of 1 items\n3\n", "set-union knapsack"),
        (b"%PDF-1.4 and so on", "PDF"),
    ],
)
def test_what_is_something_else_is_refused_without_a_hint(text, looks):
    with pytest.raises(InputError, match=looks) as refusal:
        load(text)
    assert "--format" not in str(refusal.value) and "truncated" not in str(refusal.value)


@pytest.mark.parametrize(
    ("text", "formats"),
    [
        ("3 2\n1 2\n2 3\n", {"edges", "gset"}),
        ("5 9\n" + lines(KITE), {"edges"}),
        ("1 1 0\n0 1 1\n1 0 0\n", {"adjacency", "incidence"}),
        (",a,b,c,d\na,0,1,0,1\nb,1,0,1,0\nc,0,1,0,0\n", {"adjacency", "incidence"}),
        (lines((20 * (10 + i // 2), *edge) for i, edge in enumerate(KITE)), {"edges"}),
        ("von,an\n" + lines([(f"{u}x", f"{v}x") for u, v in KITE], ","), {"edges"}),
        ("4 9\n1 2 3\n4 5 6 7\n8 9\n1 9 5\n", {"sets", "hmetis", "costed-sets"}),
        ('{"1": [2], "2": [3], "3": [1]}', {"json"}),
        ("4\n0 1 2\n1 0\n2 0 3\n3 2\n", {"adjlist", "sets"}),
        ("5 10\n10 5\n40 4\n30 6\n50 3\n20 2\n", {"edges"}),
        (lines(("E", *edge) for edge in KITE), {"edges"}),
        ("Ada 5\nBo 7\nCy 5\n", {"edges"}),
    ],
)
def test_a_doubt_is_refused_with_hints_that_work(text, formats):
    chosen, offered = readings(text.encode())
    assert not chosen and {objective.reading.format for objective, _ in offered} == formats


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to,weight\na,b,1\nb,c,2\nTotal,,9\n", "Line 4: the total 9 is not"),
        ("Site,p,q,r\nA,1,1,0\nB,0,1,1\nTotal,1,3,2\n", "'Total' is not the sum"),
        ("Site,p,q,r,s,t\nA,1,1,0,0,1\nB,0,1,1,0,0\nC,0,1,1,1,0\nD,0,1\n", "Line 5: it has 3 cells"),
        ("Site,p,q,r,s,t\nA,1,1,0,0,1\nB,0,?!,1,0,0\nC,0,1,1,1,0\nD,0,1,0,0,0\n", "neither a number nor a tick"),
        ("Site,Staff,p,q,r,s\nA,12,1,0,0,1\nB,30,1,1,0,0\nC,7,1,1,1,0\nD,9,1,0,0,0\n", "but for the column 'Staff'"),
        (lines(KITE * 50) + "1 2 3 4 5\n", "Line 401: it has 5 cells"),
        ("New York Boston {}\nBoston Salem {}\n", "labels hold spaces"),
        ("Name;a;b;c;d;e\n;;4;3;;1\n;2;;;3;\n;3;;;;\n", "has no name"),
        ("dl n=3\ndata:\n0 1 0\n1 0\n", "after 5 of the 9"),
        ("nodedef>name\na\nedgedef>node1,node2\na,z\n", "Line 4"),
        ("graph {\na -- b\nb --\n", "Line"),
        ('{"nodes": [{"id": "a"}], "links": [{"source": "a", "target": "z"}]}', "'z', which is not among"),
        ('{"A": [1], "A": [2]}', "'A' twice"),
        ('{"A": [1, 2], "B": [', "damaged or cut short"),
        ("m=2 n=2 knapsack size=5\nThe weight\n1 2\nThe profit\n3 4\nRelation\n1 0\n", "after 2 of the 4"),
    ],
)
def test_what_a_reading_cannot_account_for_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        load(text)


@pytest.mark.parametrize(
    "text",
    [
        '<graphml><graph edgedefault="undirected"><node id="a"/><node id="b"/><node id="c"/>'
        '<edge source="b" target="a"/><edge source="b" target="c" directed="true"/></graph></graphml>',
        gexf(
            "", '<edge source="1" target="0" type="mutual"/><edge source="1" target="2"/>', 'defaultedgetype="directed"'
        ),
        "nodedef>name\na\nb\nc\nedgedef>node1,node2,directed BOOLEAN\nb,a,false\nb,c,true\n",
        "digraph { b -> a [dir=none]; b -> c }",
        '{"options": {"type": "mixed"}, "nodes": [{"key": "a"}, {"key": "b"}, {"key": "c"}], "edges": '
        '[{"source": "b", "target": "a", "undirected": true}, {"source": "b", "target": "c"}]}',
    ],
)
def test_mixed_directions(text):
    assert neighbourhoods(load(text, directed=True)) == NAMED | {"c": {"c"}}
    assert neighbourhoods(load(text)) == NAMED and "--directed" in load(text).reading.notes[-1]


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("weight,one,other\n2,a,b\n3,b,c\n", {}),
        ("2.0 a b\n3.5 b c\n-0.5 b c\n", {"columns": "2,3,1"}),
        ("from,to,km,toll\na,b,9,2\nb,c,9,3\n", {"columns": ["from", "to", "toll"]}),
        ('from,to,cost\na,b,$2.00\nb,c,"$3"\n', {}),
        ("graph { edge [weight=2]; a -- b; b -- c [weight=3] }", {}),
        ("graph { a -- b; b -- a; b -- c; b -- c; c -- b }", {}),
        ("nodedef>name\na\nb\nc\nedgedef>node1,node2,weight DOUBLE default 2\na,b\nb,c,3\n", {}),
        ("dl n=3 format=edgelist1 labels embedded data:\na b 2\nb c 3\n", {}),
        (
            '<graphml><key id="w" for="edge" attr.name="weight"><default>2</default></key><graph>'
            '<edge source="a" target="b"/><edge source="c" target="b"><data key="w">3</data></edge></graph></graphml>',
            {},
        ),
    ],
)
def test_weights(text, settings):
    cut = load(text, objective="cut", **settings)
    assert [cut.evaluate([label == node for label in cut.labels]) for node in "abc"] == [2, 5, 3]


def test_a_first_column_that_may_be_a_time_is_no_weight_unasked():
    with pytest.raises(InputError, match="--columns 2,3,1"):
        load("0.5 a b\n0.25 b c\n", objective="cut")


@pytest.mark.parametrize(
    ("text", "settings", "note"),
    [
        ("Ada,Bo\nBo,ada\n", {}, "'Ada' and 'ada' look alike"),
        ("A: Inc, x\nB: Inc., x\n", {}, "'Inc' and 'Inc.' look alike"),
        ("a,b,weight\n1,2,0\n2,3,1\n", {}, "0 counts as no edge"),
        ("1 2 0\n2 3 1\n", {}, "0 in column 3 count like the others"),
        ("A: p q\nB: q r\n", {"directed": True}, "--directed has no effect"),
        ("p ds 2 1\n1 2\n", {"directed": True}, "--directed has no effect"),
        ("p edge 2 1\ne 1 2\n", {"header": True}, "--header has no effect"),
    ],
)
def test_notes(text, settings, note):
    assert any(note in one for one in load(text, **settings).reading.notes)


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("1 2\n2 3\n", {"sheet": "Edges"}, "no sheets"),
        ("1 2\n2 3\n", {"format": "xlsx"}, "xlsx"),
        ("p edge 2 1\ne 1 2\n", {"columns": "1,2"}, "no columns"),
        ("from,to\n1,2\n", {"columns": "from,too"}, "'from', 'to'"),
    ],
)
def test_a_flag_that_cannot_count_is_refused(text, settings, message):
    with pytest.raises(InputError, match=message):
        load(text, **settings)


def test_a_long_file_whose_counts_disagree_gets_no_hint():
    ring = "200 200\n" + lines([(v - 2) % 200 + 1, v % 200 + 1, (v + 99) % 200 + 1] for v in range(1, 151))
    with pytest.raises(InputError, match="seems to start with the counts") as refusal:
        load(ring)
    assert "--format" not in str(refusal.value) and "truncated" not in str(refusal.value)


def test_directed_counts_under_a_line_of_counts():
    arcs = load("3 2\n1 2 1\n2 3 1\n", directed=True)
    assert neighbourhoods(arcs) == {1: {1, 2}, 2: {2, 3}, 3: {3}} and arcs.reading.kind == "directed graph"


@pytest.mark.parametrize(
    "text",
    [
        "name,cost\na,1.5\nb,2\nc,30\nTotal,33.5\n",
        "1.5\n2\n30\n33.5\n",
        "a 1.5\nb 2\nc 30\nTotal 33.5\n",
        ",name,cost\n,,EUR\n,a,1.5\n,b,2\n,c,30\n",
        ",1.5\n,2\n,30\nSum,33.5\n",
        '"","x"\n"1",1.5\n"2",2\n"3",30\n',
        ",0\na,1.5\nb,2\nc,30\n",
        "name;price\na;1,50 €\nb;2,00 €\nc;30,00 €\n",
        "1,50 €\n2,00 €\n30,00 €\n",
        "a $1.50\nb $2\nc $30\n",
        "id,name,weight,cost,remark\n7,a,9,USD 1.5,\n8,b,9,USD 2,\n9,c,9,USD 30,\n",
        "| Site | Cost |\n| --- | --- |\n| a | £1.50 |\n| b | £2 |\n| c | £30 |\n| **Total** | **£33.50** |\n",
        "```\n1.5\n2\n30\n```\n",
    ],
)
def test_cost_files_as_people_save_them(text):
    assert gpusub.load_costs(io.StringIO(text), load("a,b\nb,c\n")).tolist() == [1.5, 2, 30]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,$1\nb,€2\nc,$3\n", "Line 2: '€2' is in €"),
        ("a;€1.200\nb;€2.500\nc;€3\n", "--decimal"),
        ("name,cost\n", "and no data"),
        ("name,cost\na,\nb,\nc,\n", "Line 2: the column 'cost' has no finite number"),
        ("1\n2\n3\n7\n", "4 numbers, but 3"),
    ],
)
def test_doubtful_cost_files(text, message):
    with pytest.raises(InputError, match=message):
        gpusub.load_costs(io.StringIO(text), load("a,b\nb,c\n"))


def test_items_that_no_set_reaches_may_have_weights(write):
    sets = load("A: p q\nB: q r\n", weights=write("zone,demand\nr,3\nz,9\np,1\nq,2\n"))
    assert sets.weights.tolist() == [1, 2, 3, 9] and "'z'" in sets.reading.notes[0]


def test_thousands_in_dollars():
    assert gpusub.load_costs(io.StringIO("$1,200\n$900\n$2,000\n"), load("a,b\nb,c\n")).tolist() == [1200, 900, 2000]

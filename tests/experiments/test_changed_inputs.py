"""A sweep never answers with the runs of another function, and resumes those of the same."""

import functools
import os
import sqlite3
import subprocess
import sys
import threading
import types
import warnings
from contextlib import closing

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import scipy.stats
from scipy.spatial import KDTree

import gpusub
from gpusub import ChanceConstraint, Function, InputError

N = 200
GRAPH, ONES = gpusub.generated_graph(N), np.ones(N)
NUDGED = np.r_[1 + 1e-12, ONES[1:]]  # which no value shows in single precision


@pytest.fixture
def swept(tmp_path):
    def run(objective, **more):
        job = {"algorithm": "greedy", "runs": 1, "seed": 1, "out": tmp_path} | more
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            gpusub.sweep({"f": Function(objective, N) if callable(objective) else objective}, 3, **job)
        return " ".join(str(one.message) for one in said)

    return run


def defined(source, **names):
    exec(source, space := {"__name__": "__main__", "np": np} | names)
    return space["f"]


def module_with(weights):
    vars(module := types.ModuleType("settings")).update(weights=weights, started=os.urandom(8))
    return module


class Model:
    def __init__(self, weights, note=""):
        self._weights, self.note = weights, note

    @property
    def weights(self):
        return self._weights

    def __call__(self, x):
        return x @ self.weights


def weighed(weights, x):
    return x @ weights


def weighted_path(weights):
    return nx.Graph([(v, v + 1, {"weight": weight}) for v, weight in enumerate(weights)])


HOLDERS = {
    "closure": lambda w: lambda x: x @ w,
    "default": lambda w: lambda x, w=w: x @ w,
    "global": lambda w: defined("def f(x): return x @ w", w=w),
    "helper": lambda w: defined("def g(x): return x @ w\ndef f(x): return sum(g(y) for y in [x])", w=w),
    "module": lambda w: defined("def f(x): return x @ settings.weights", settings=module_with(w)),
    "constant": lambda w: defined(f"def f(x): return x.sum() * {w[0]}"),
    "long double": lambda w: defined("def f(x): return x.sum() * w", w=np.longdouble(w[0])),
    "object": Model,
    "method": lambda w: Model(w).__call__,
    "partial": lambda w: functools.partial(weighed, w),
    "cached": lambda w: defined("def f(x): return x @ g()", g=functools.cache(lambda: w)),
    "dict": lambda w: defined("def f(x): return x @ list(w.values())", w=dict(enumerate(w))),
    "frame": lambda w: defined("def f(x): return x @ w['a']", w=pd.DataFrame({"a": w, "b": "text"})),
    "sparse": lambda w: defined("def f(x): return (w @ x).sum()", w=sp.csr_array(w[None])),
    "graph": lambda w: defined("def f(x): return x.sum() * len(g.edges)", g=weighted_path(w)),
    "objective": lambda w: defined("def f(x): return g.evaluate(x)", g=gpusub.Linear(w)),
    "sum": lambda w: Function(lambda x: x.sum(), N) + gpusub.Linear(w),
    "dense": lambda w: gpusub.DenseFacilityLocation(np.diag(w)),
}


@pytest.mark.parametrize("holder", HOLDERS)
def test_a_change_in_an_objectives_data_is_noticed(swept, holder):
    assert swept(HOLDERS[holder](ONES.copy())) == swept(HOLDERS[holder](ONES.copy())) == ""
    with pytest.raises(InputError, match="'f' has changed"):
        swept(HOLDERS[holder](NUDGED))


@pytest.mark.parametrize(
    "costs",
    [
        lambda w: ChanceConstraint(w, ONES / 4, 1),
        lambda w: ChanceConstraint(ONES, w / 4, 1),
        lambda w: ChanceConstraint(ONES, ONES / 4, w[0]),
        gpusub.Linear,
        Model,
    ],
)
def test_a_change_in_the_costs_is_noticed(swept, costs):
    assert swept(GRAPH, costs={"c": costs(ONES)}) == swept(GRAPH, costs={"c": costs(ONES)}) == ""
    with pytest.raises(InputError, match="'c' has changed"):
        swept(GRAPH, costs={"c": costs(NUDGED)})


def test_code_counts_but_not_its_comments_or_place(swept, caplog):
    swept(defined("def f(x): return min(x.sum(), 1000)"))
    assert swept(defined('\n\ndef f(x):\n    "Capped."\n    return min(x.sum(), 1000)  # high')) == ""
    assert "Files and libraries that it uses cannot be checked" in caplog.text
    with pytest.raises(InputError, match="see 'f.code"):
        swept(defined("def f(x): return min(x.sum(), 1001)"))


@pytest.mark.parametrize(
    ("source", "names", "doubt"),
    [
        ("def f(x): calls.append(1); return x.sum()", {"calls": []}, "f.calls"),
        ("def f(x): return x.sum() + 0 * random.random()", {"random": np.random.default_rng()}, "f.random"),
        ("def f(x):\n if x.sum() == 2: seen.add(1)\n return x.sum()", {"seen": set()}, "f.seen"),
        ("def f(x):\n with lock: return x.sum()", {"lock": threading.Lock()}, "f.lock"),
        ("def f(x): return x.sum() if len(x) else np.load('w.npy')", {}, "f.load(...)"),
    ],
)
def test_what_cannot_be_checked_is_named_and_resumes(swept, source, names, doubt):
    assert swept(defined(source, **names)) == ""
    assert doubt in swept(defined(source, **names))


class Endless(list):
    def __reduce_ex__(self, protocol):
        return list, ([Endless()],)


def test_an_object_without_an_end_is_a_doubt(swept, monkeypatch):
    monkeypatch.setattr("gpusub.experiments.store.fingerprint._MOST_VISITS", 1000)
    assert swept(f := defined("def f(x): return x.sum() + len(held)", held=Endless())) == ""
    assert "f.held" in swept(f)


@pytest.mark.parametrize("is_installed", [False, True])
def test_a_library_on_the_path_is_not_looked_into(swept, tmp_path_factory, is_installed):
    folder = tmp_path_factory.mktemp("path")
    if is_installed:
        (folder / "tools-1.dist-info").mkdir()
        (folder / "tools-1.dist-info/RECORD").write_text("tools.py,,\n")
    vars(tools := types.ModuleType("tools")).update(__file__=str(folder / "tools.py"), calls=[])
    exec("def size(x): calls.append(1); return x.sum()", vars(tools))
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "tools", tools)
        swept(f := defined("def f(x): return tools.size(x)", tools=tools))
        assert ("calls" in swept(f)) != is_installed


def test_an_attribute_that_no_code_names_is_only_a_doubt(swept):
    swept(Model(ONES, "first"))
    assert "f.note (perhaps unused)" in swept(Model(ONES, "second"))


def with_own_generator():
    (normal := scipy.stats.norm(0, 2)).random_state = np.random.RandomState()
    return normal


@pytest.mark.parametrize("make", [lambda: KDTree(np.arange(200.0)[:, None]), with_own_generator, np.random.default_rng])
def test_a_library_objects_inner_state_stops_no_sweep(swept, make):
    first, second = (swept(defined("def f(x): return x.sum() + bool(held)", held=held)) for held in (make(), make()))
    assert first == "" and "raw state" in second


def test_a_function_without_runs_may_be_mended(swept):
    with pytest.raises(ZeroDivisionError):
        swept(lambda x: x.sum() + 0 / (int(x.sum()) - 2))
    assert swept(lambda x: x.sum()) == ""


def test_a_store_without_fingerprints_resumes_with_one_warning(swept, tmp_path):
    swept(Model(ONES))
    with closing(sqlite3.connect(tmp_path / "sweep.sqlite")) as database:
        database.execute("DROP TABLE fingerprints")
    assert "only by its values on four subsets" in swept(Model(ONES))
    assert swept(Model(ONES)) == ""


SCRIPT = """
import dataclasses, enum, logging, math, re, gpusub, numpy as np
from collections import Counter, defaultdict
class Kind(enum.Enum):
    ONE = 1
@dataclasses.dataclass(slots=True)
class Words:
    known: set
    def count(self, x):
        return len(self.known) + len({"a", "b", "c"} & self.known) + x.sum()
words, huge, log = Words(set("abcdefg")), 1 << 20000, logging.getLogger("mine")
counts, lists = Counter(set("abcdef")), defaultdict(list, {word: [1] for word in set("abcdef")})
pattern, root = re.compile("a"), np.sqrt
def f(x):
    log.debug("%s %s", pattern, Kind.ONE)
    return root(words.count(x)) + math.log(huge) + counts["a"] + len(lists)
print(len(gpusub.sweep({"f": gpusub.Function(f, 9)}, 2, algorithm="greedy", runs=1, seed=1, out="out")))
"""


def test_another_process_knows_the_same_function(tmp_path):
    for seed in "12":
        command, environment = [sys.executable, "-W", "error", "-c", SCRIPT], os.environ | {"PYTHONHASHSEED": seed}
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.stdout == "1\n", done.stderr
    assert "All 1 runs were found" in done.stderr

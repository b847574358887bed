"""Samples of influence: the same on every backend, as they were released, and with the chances of the model."""

import hashlib
import itertools
from collections import Counter
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pytest
from scipy import stats

import gpusub
from gpusub.backends import sampling
from gpusub.model.cascade import Pool, Samples, exponential, logarithms
from tests.cases import tuned

GRAPH = gpusub.generated_graph(300).matrix
_EDGES = np.argwhere(GRAPH.toarray())
UNEVEN = np.column_stack([_EDGES, np.random.default_rng(0).choice([0, 1e-6, 0.01, 0.2, 0.3, 1], len(_EDGES))])
KINDS = {
    "even": (GRAPH, 0.1, "cascade"),
    "uneven, and some too large for a GPU's thread": (
        [(int(u), int(v), p) for u, v, p in UNEVEN],
        "weights",
        "cascade",
    ),
    "certain": (GRAPH, 1, "cascade"),
    "threshold": (GRAPH, "weighted-cascade", "threshold"),
}


def pools(kind):
    graph, probability, model = KINDS[kind]
    cascade = gpusub.Influence(graph, probability, 1, model=model)._spread.cascade
    weighted = gpusub.Influence(graph, probability, 1, model=model, weights=np.arange(300) % 3)._spread.cascade
    masks = None, np.ones(300, bool), np.arange(300) % 50 == 0, np.arange(300) == 7
    ways = [(cascade, False), (cascade, True), (weighted, True), (cascade, True)]
    return [Pool(own, 2**63 + 5, 9, skips, shown) for (own, skips), shown in zip(ways, masks, strict=True)]


def assert_same_samples(pool, numbers, backend, other):
    for ours, theirs in zip(backend.samples(pool, numbers), other.samples(pool, numbers), strict=True):
        assert np.array_equal(ours, theirs)


@pytest.mark.parametrize(
    "probability, model, digest, estimate",
    [
        (0.1, "cascade", "db202c5f6303", 37.383),
        ("weighted-cascade", "cascade", "979f77147bc7", 93.777),
        ("weighted-cascade", "threshold", "6ed971e96f93", 122.97),
    ],
)
def test_they_stay_as_they_were_released(probability, model, digest, estimate):
    influence = gpusub.Influence(GRAPH, probability, seed=3, model=model)
    assert hashlib.sha256(np.array(influence.matrix.nonzero(), np.int64).tobytes()).hexdigest()[:12] == digest
    assert influence.estimate([0, 5])[0] == pytest.approx(estimate)


@pytest.mark.parametrize("kind", KINDS)
def test_the_kernel_equals_its_twin(kind, vector_levels):
    for pool, threads in zip(pools(kind), (1, 2, 3, 7), strict=True):
        for numbers in (range(2**33, 2**33 + 300), np.array([9, 4, 700]), range(0)):
            assert_same_samples(pool, numbers, tuned("numpy", threads), tuned("numpy-pure"))


@pytest.mark.parametrize("kind", KINDS)
def test_so_does_the_gpu_s(kind, gpu):
    for pool in pools(kind):
        assert_same_samples(pool, range(5, 5 + (3 if kind == "certain" else 140)), tuned("cuda"), tuned("numpy"))


def test_auto_takes_a_gpu_for_many_small_samples(machine, monkeypatch):
    monkeypatch.setattr(sampling, "SAMPLES_FOR_A_GPU", 500)
    for probability, count, is_on_the_gpu in ((0.1, 499, False), (1, 500, False), (0.1, 500, True)):
        machine.launched.clear()
        influence = gpusub.Influence(GRAPH, probability, count)
        assert any(launch.kernel == "size_samples" for launch in machine.launched) == is_on_the_gpu
    assert (influence.matrix[:, :499] != gpusub.Influence(GRAPH, 0.1, 499).matrix).nnz == 0


def test_a_mask_changes_nothing_but_what_is_shown():
    pool = pools("even")[2]
    whole, shown = (tuned("numpy").samples(one, range(3000)) for one in (replace(pool, shown=None), pool))
    sets = [own[pool.shown[own]].tolist() for own in np.split(whole.members, whole.sizes.cumsum()[:-1])]
    assert shown.members.tolist() == [v for own in sets if len(own) > 1 for v in own] != []
    assert Counter(own[0] for own in sets if len(own) == 1) == +Counter(dict(enumerate(shown.lone.tolist())))


@pytest.mark.parametrize("chances", [[0.3] * 6, [0.02] * 6, [0.9, 0, 1, 0.05, 0.5, 0.8]])
def test_skipping_leaves_each_edge_live_by_itself(chances):
    star = gpusub.Influence(
        [(v, 6, p) for v, p in enumerate(chances)],
        "weights",
        1,
        directed=True,
        weights={v: int(v == 6) for v in range(7)},
    )
    pool, count = Pool(star._spread.cascade, 1, 1, skips=True), 200_000
    drawn = Samples.joined([piece for _, piece in sampling.pieces_of(pool, range(count), tuned("numpy"))])
    bits = 1 << np.array(star.labels)[drawn.members]
    seen = np.bincount(np.add.reduceat(bits, drawn.sizes.cumsum() - drawn.sizes) - 64, minlength=64)
    expected = count * np.prod([*itertools.product(*([1 - p, p] for p in chances[::-1]))], axis=1)
    common = expected > 5
    assert not seen[expected == 0].any()
    assert stats.chi2.sf(((seen - expected)[common] ** 2 / expected[common]).sum(), common.sum()) > 1e-3


def test_the_logarithm_in_integers():
    words = np.r_[np.arange(0, 2**32, 99_991), 2**32 - 1]
    assert exponential(words) / 2**32 == pytest.approx(-np.log1p(-(words + 0.5) / 2**32), rel=0, abs=1e-8)
    exact = [(1 + Decimal(j) / 4096).ln() * 2**32 for j in range(4097)]
    assert max(abs(one - own) for one, own in zip(exact, logarithms().tolist(), strict=True)) < 0.49999

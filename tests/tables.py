"""Objectives on a table, each beside its definition in plain NumPy."""

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from gpusub import DenseFacilityLocation, FacilityLocation, FeatureBased

METRICS = ["euclidean", "cosine", "correlation", "manhattan", "hamming"]


def similarities(points, metric, queries=None, least=0):
    distances = cdist(points, points if queries is None else queries, {"manhattan": "cityblock"}.get(metric, metric))
    if metric in ("cosine", "correlation"):
        return np.maximum(1 - distances, least)
    return 1 / (1 + distances * (points.shape[1] if metric == "hamming" else 1))


def served(matrix):
    return lambda bits: matrix[bits].max(axis=0, initial=0).sum()


def log_determinant(points, metric, ridge):
    kernel = similarities(points, metric, least=-1) / ridge
    return lambda bits: np.linalg.slogdet(np.eye(np.sum(bits)) + kernel[np.ix_(bits, bits)])[1]


def clusters(n, dimensions, count, seed=0, spread=0.5):
    rng = np.random.default_rng(seed)
    which = rng.integers(count, size=n)
    return rng.normal(size=(count, dimensions))[which] + spread * rng.normal(size=(n, dimensions)), which


def table_case(name, n=45, seed=0):
    """Small whole numbers make many ties, and some rows and columns are empty or repeated."""
    rng = np.random.default_rng(seed)
    kind, _, detail = name.partition(" ")
    if kind == "pairs":
        points = clusters(n, 11, 4, seed)[0]
        points = np.rint(points) if detail == "hamming" else points
        points[-1] = points[0]
        return FacilityLocation.from_features(points, "all", detail), served(similarities(points, detail))
    if kind == "queries":
        points, queries = np.split(clusters(n + 29, 11, 4, seed)[0], [n])
        objective = FacilityLocation.from_features(points, "all", detail, queries=queries)
        return objective, served(similarities(points, detail, queries))
    matrix = rng.integers(0, 60, (n, 37)) / 4 if detail != "fine" else rng.random((n, 37))
    matrix[1 % n], matrix[:, 2], matrix[-1] = 0, 0, matrix[0]
    if kind in ("dense", "floats"):
        return (FacilityLocation if kind == "dense" else DenseFacilityLocation)(matrix), served(matrix)
    if kind == "sparse":
        matrix = np.pad(matrix, ((0, 0), (0, 90)))
        return FacilityLocation(sparse.csr_array(matrix)), served(matrix)
    matrix *= rng.random(matrix.shape) < (0.15 if detail == "sparse" else 1)
    weights, concave = (
        rng.integers(0, 4, 37) / 2,
        {"sqrt": np.sqrt, "log": np.log1p, "cap": lambda t: np.minimum(t, 20)},
    )
    features = sparse.csr_array(matrix) if detail == "sparse" else matrix
    objective = FeatureBased(features, 20 if kind == "cap" else kind, weights)
    return objective, lambda bits: weights @ concave[kind](matrix[bits].sum(axis=0))


TABLES = [
    *("dense", "dense fine", "floats", "floats fine", "sparse fine"),
    *(f"pairs {metric}" for metric in ("cosine", "euclidean", "manhattan", "hamming")),
    *(f"{shape} {storage}" for shape in ("sqrt", "log", "cap") for storage in ("dense", "sparse")),
    "queries correlation",
]

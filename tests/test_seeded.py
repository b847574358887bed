"""Seeded answers stay as they were released."""

import json

import pytest

from tests import seeded
from tests.conftest import ROOT

ANSWERS = json.loads((ROOT / "tests/stored/seeded.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("job", seeded.JOBS)
def test_a_seeded_answer_stays(job, vector_levels):
    result = seeded.solved(job, backend="numpy")
    assert seeded.digest(result) == ANSWERS[job]
    assert result.loop == "compiled"


@pytest.mark.parametrize("job", seeded.JOBS[::7])
def test_it_stays_without_a_compiler(job):
    assert seeded.digest(seeded.solved(job, backend="numpy-pure")) == ANSWERS[job]

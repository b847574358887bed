"""No launch is long, however dense the rows. Length is counted on the virtual GPU, in instructions."""

import numpy as np
import pytest

import gpusub
from tests.cases import assert_same, tuned

DENSE = gpusub.Coverage(np.random.default_rng(0).random((150, 3000)) < 0.5)
TURNS, INSTRUCTIONS_FOR_A_TURN = 2**11, 100


def longest(machine):
    return max(launch.longest_path for launch in machine.launched)


@pytest.mark.parametrize(
    "job",
    [
        {"algorithm": "archive", "evaluations": 1500},
        {"algorithm": "one-plus-one", "evaluations": 3000},
        {"algorithm": "lambda", "evaluations": 20_000},
        {"algorithm": "archive", "evaluations": 40, "rate": 0.7, "budget": 140, "step": 70},
    ],
    ids=["archive", "one-plus-one", "lambda", "long"],
)
def test_a_launch_stops_when_it_has_worked_enough(machine, job):
    job = {"budget": 12, "seed": 1} | job
    result = gpusub.solve(DENSE, backend=tuned("cuda", launch_turns=TURNS, slice_length=10**9), **job)
    sliced = longest(machine)
    gpusub.solve(DENSE, backend=tuned("cuda", launch_turns=2**40, slice_length=10**9), **job)
    assert sliced < longest(machine) / 4
    assert_same(result, gpusub.solve(DENSE, backend="numpy", **job))


@pytest.mark.parametrize("mutation", [{}, {"rate": 0.7}], ids=["short", "long"])
def test_parents_split_their_rows_over_launches(machine, mutation):
    on_cpu, paths = gpusub.Parents(DENSE, runs=3, start=[0, 5], backend="numpy"), []
    flips = on_cpu.mutate(40, seed=1, **mutation)
    for turns in (TURNS, 2**40):
        parents = gpusub.Parents(DENSE, runs=3, start=[0, 5], backend=tuned("cuda", launch_turns=turns))
        machine.launched.clear()
        assert np.array_equal(parents.mutate(40, seed=1, **mutation).get(), flips)
        assert np.array_equal(parents.score(flips), on_cpu.score(flips))
        paths.append(longest(machine))
    assert paths[0] < paths[1] / 4


def test_blocks_that_wait_for_a_processor_share_the_patience(machine):
    graph, paths = gpusub.generated_graph(200), []
    for runs in (6 * machine.processors, 24 * machine.processors):
        machine.launched.clear()
        backend = tuned("cuda", launch_turns=TURNS, slice_length=10**9)
        gpusub.solve(graph, 10, evaluations=4000, runs=runs, seed=1, backend=backend)
        paths.append(longest(machine))
    assert paths[1] < paths[0] / 2


def test_ctrl_c_is_seen_after_little_work(machine):
    def interrupt(share):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        gpusub.solve(DENSE, 12, evaluations=1e9, progress=interrupt, backend=tuned("cuda", launch_turns=2**14))
    assert sum(launch.longest_path for launch in machine.launched) < 2**14 * INSTRUCTIONS_FOR_A_TURN

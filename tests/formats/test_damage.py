"""Every parser, given a file with lines cut, swapped or corrupted, returns a result or raises InputError."""

import contextlib
import io
import json
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpusub
from gpusub import InputError, Limits
from gpusub.formats.registry import FORMATS
from tests.formats import real_writers, test_recognition, writers
from tests.formats.test_containers import BMCP
from tests.formats.test_examples import load
from tests.formats.test_properties import damaged, random_sets

ROUNDS = 8


def samples():
    rng, found = random.Random(0), {"bmcp": [BMCP]}
    for format, text, *_ in test_recognition.GRAPHS + test_recognition.SET_SYSTEMS:
        found.setdefault(format, []).append(text)
    for format, write in writers.GRAPHS.items():
        found.setdefault(format, []).append(write(6, test_recognition.KITE))
    for format, write in writers.SET_SYSTEMS.items():
        found.setdefault(format, []).append(write(random_sets(rng)))
    graph = real_writers.random_graph(rng)
    for format, names in {"mat": ["mat", "sparse mat"], "npy": ["npy"], "parquet": ["edges parquet"]}.items():
        found[format] = [real_writers.GRAPHS[name](graph) for name in names]
    return found


SAMPLES = samples()


def spoilt(content, rng):
    lines = (content.encode() if isinstance(content, str) else content).split(b"\n")
    i, j = rng.randrange(len(lines)), rng.randrange(len(lines))
    match rng.choice(["cut", "drop", "swap", "repeat", "shorten", "byte", "junk", "junk"]):
        case "cut":
            del lines[i:]
        case "drop":
            del lines[i]
        case "swap":
            lines[i], lines[j] = lines[j], lines[i]
        case "repeat":
            lines.insert(i, lines[j])
        case "shorten":
            lines[i] = lines[i][: rng.randint(0, len(lines[i]))]
        case "byte":
            place = rng.randint(0, len(lines[i]))
            lines[i] = lines[i][:place] + bytes([rng.randrange(256)]) + lines[i][place + 1 :]
        case "junk":
            lines[i] = damaged(lines[i], rng)
    return b"\n".join(lines)


def is_refused(format, content, seed):
    rng = random.Random(f"{format}{seed}{len(content)}")
    flags = {
        "objective": rng.choice(["coverage", "coverage", "cut", "facility"]),
        "format": rng.choice([None, None, None, format, format, rng.choice(FORMATS)]),
        "header": rng.choice([None] * 6 + [True, False]),
    }
    for _ in range(rng.randint(1, 2)):
        content = spoilt(content, rng)
    try:
        load(content, limits=Limits(max_nodes=10**5), **flags)
    except InputError:
        return True
    except Exception as error:
        error.add_note(f"{content[:300]!r} {flags}")
        raise
    return False


@pytest.mark.parametrize("format", SAMPLES)
def test_a_spoilt_file_gives_a_result_or_an_input_error(format):
    rounds = range(max(ROUNDS, 40 // len(SAMPLES[format])))
    assert any([is_refused(format, content, seed) for content in SAMPLES[format] for seed in rounds])  # noqa: C419


WORDS = [
    "",
    "",
    "0",
    "1",
    "1",
    "2",
    "3",
    "1.5",
    "x",
    "a",
    "b",
    "Total",
    "source",
    "target",
    "set",
    "items",
    "cost",
    "#a",
]
CELLS = st.sampled_from([*WORDS, "a:", "a b", "$2", "-1", "2020-01-01", '"', "{}", "NA", "V1", "²", "1e999"])
JSON = st.recursive(
    CELLS | st.integers(-1, 3) | st.none(),
    lambda inner: (
        st.lists(inner, max_size=4)
        | st.dictionaries(
            st.sampled_from("nodes links id data source target adjacency elements graph a".split()), inner
        )
    ),
    max_leaves=12,
)


@settings(max_examples=200)
@given(
    st.builds(
        lambda rows, mark: "".join(mark.join(row) + "\n" for row in rows),
        st.lists(st.lists(CELLS, max_size=6), max_size=7),
        st.sampled_from(", ;\t"),
    )
    | JSON.map(json.dumps)
)
def test_any_small_file_gives_a_result_or_an_input_error(text):
    with contextlib.suppress(InputError):
        assert load(text).n > 0
    with contextlib.suppress(InputError):
        assert len(gpusub.load_costs(io.StringIO(text), gpusub.Linear({"a": 1, "b": 1}))) == 2


@pytest.mark.parametrize("format", SAMPLES)
def test_every_format_keeps_the_limits(format):
    for content in SAMPLES[format]:
        for limit in ("nodes", "entries"):
            with pytest.raises(InputError, match=f"--max-{limit}"):
                load(content, limits=Limits(**{f"max_{limit}": 1}))

"""Installed outside the checkout, gpusub runs the main job."""

import json
import os
import re
import shutil
import site
import subprocess
import sys

import pytest

import gpusub
from tests.conftest import ROOT

pytestmark = pytest.mark.slow
COMPILE_CHECK = """
import site, sys, gpusub
from gpusub.backends.cuda import source
assert source.kernels_folder().is_relative_to(sys.argv[1])
sys.path.insert(0, sys.argv[2])
site.PREFIXES[:] = [sys.argv[3]]  # where NVRTC is looked for
from tests.virtual_gpu.offline import compile_for
print(len(compile_for(86)))
"""


def run(*command, **more):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **more)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@pytest.fixture
def copy(tmp_path):
    folder = tmp_path / "source"
    shutil.copytree(
        ROOT, folder, ignore=shutil.ignore_patterns(".git", ".venv", "build", "dist", "__pycache__", ".*_cache")
    )
    return folder


def install_and_solve(requirement, tmp_path, **environment):
    """Returns a way to run the installed package, which borrows only its dependencies from this environment."""
    target = tmp_path / "installed"
    run(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-cache-dir",
        "--target",
        target,
        requirement,
        env=os.environ | environment,
    )
    path = os.pathsep.join([str(target), *site.getsitepackages()])

    def python(*arguments):
        return run(
            sys.executable,
            "-S",
            *arguments,
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": path, "CUDA_VISIBLE_DEVICES": ""},
        )

    (tmp_path / "graph").write_text(
        "".join(f"{u} {v}\n" for u, v in zip(*gpusub.generated_graph(300).matrix.nonzero(), strict=True))
    )
    command = "solve graph --budget 15 --algorithm archive --evaluations 1e4 --runs 30 --seed 1 --json"
    done = python(target / "bin/gpusub", *command.split())
    result = json.loads(done.stdout)
    assert (
        result["values"]
        == gpusub.solve(gpusub.load(tmp_path / "graph"), 15, evaluations=1e4, runs=30, seed=1).values.tolist()
    )
    return python, result["backend"], done.stderr


def test_from_a_wheel_built_from_the_sdist(vector_levels, can_emulate, copy, tmp_path):
    run(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", copy)
    shutil.rmtree(copy)
    python, backend, notes = install_and_solve(next((tmp_path / "dist").glob("*.whl")), tmp_path)
    assert (backend, notes) == ("numpy", "")
    assert int(python("-c", COMPILE_CHECK, tmp_path / "installed", ROOT, sys.prefix).stdout) > 10


@pytest.mark.parametrize("compiler", [True, False])
def test_from_a_git_url(vector_levels, copy, tmp_path, compiler):
    for step in ("init -q", "add .", "-c user.name=test -c user.email=test@example.com commit -qm copy"):
        run("git", *step.split(), cwd=copy)
    _, backend, notes = install_and_solve(
        f"git+{copy.as_uri()}",
        tmp_path,
        **({"SKBUILD_CMAKE_BUILD_TYPE": "Debug"} if compiler else {"CXX": "/no/compiler"}),
    )
    assert backend == ("numpy" if compiler else "numpy-pure")
    assert notes.count("slow numpy-pure backend") == (not compiler)


def test_the_additions_in_the_manual_run_on_both_cpu_backends(vector_levels, copy, tmp_path):
    sections = re.split(r"^## ", (ROOT / "docs/development.md").read_text(encoding="utf-8"), flags=re.M)
    files = {}
    for section in sections:
        for language, path, text in re.findall(r"```(python|cpp|diff)\n(?:#|//) (\S+)\n(.*?)```", section, re.S):
            files.setdefault(section.partition("\n")[0], set()).add(path)
            content = (copy / path).read_text(encoding="utf-8") if language == "diff" else text
            for hunk in text.split("@@\n") if language == "diff" else ():
                known, *added = (line[1:] for line in hunk.splitlines(keepends=True))
                assert content.count(known) == 1, (path, known)
                content = content.replace(known, "".join([known, *added]))
            (copy / path).write_text(content, encoding="utf-8")
    counts = {title: len(paths) for title, paths in files.items()}
    assert counts == {"Adding an algorithm": 2, "Adding a setting": 3, "Adding an objective": 4}
    python = install_and_solve(copy, tmp_path, SKBUILD_CMAKE_BUILD_TYPE="Debug")[0]
    assert json.loads(python("-c", (ROOT / "tests/additions.py").read_text(), "graph").stdout)["algorithm"] == "comma"

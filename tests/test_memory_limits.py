"""Under a cap on its memory, a job that cannot fit is refused with the limit, before it fills the memory."""

import os
import subprocess
import sys

import numpy as np
import pyarrow
import pyarrow.parquet
import pytest
import scipy.sparse as sp

CAPPED = """
import resource, sys
resource.setrlimit(getattr(resource, sys.argv[1]), (2 * 10**9, 2 * 10**9))
import gpusub, numpy as np, scipy.sparse as sp
points = np.random.default_rng(0).random((30000, 2))
for job in sys.argv[2:]:
    try:
        print(eval(job))
    except gpusub.InputError as error:
        print(error)
"""
FORESEEN = [
    "gpusub.load('long.parquet')",
    "gpusub.load('long.parquet', 'features')",
    "gpusub.load('wide.npz')",
    "gpusub.load('wide.npz', 'features')",
    "gpusub.load('wide.npz', 'facility', neighbours=2)",
    "gpusub.load('claims.mtx')",
    "gpusub.Coverage.from_points(points[:10000], points[:10000], 2)",
    "gpusub.FacilityLocation.from_features(points, 20000)",
]
UNFORESEEN = ["gpusub.Coverage(sp.csr_array((3, 10**9)))", "gpusub.FeatureBased(sp.csr_array((3, 10**9)))"]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce these limits")
@pytest.mark.parametrize(("limit", "flag"), [("RLIMIT_AS", "-v"), ("RLIMIT_DATA", "-d")])
def test_a_refusal_names_the_limit(tmp_path, limit, flag):
    rows = pyarrow.table({"source": np.zeros(4 * 10**6, np.int8), "target": np.ones(4 * 10**6, np.int8)})
    with pyarrow.parquet.ParquetWriter(tmp_path / "long.parquet", rows.schema) as writer:
        for _ in range(15):
            writer.write_table(rows)
    sp.save_npz(tmp_path / "wide.npz", sp.csr_array(([1.0, 1, 1], ([0, 1, 2], [0, 1, 5])), (3, 9 * 10**7)))
    (tmp_path / "claims.mtx").write_text("%%MatrixMarket matrix coordinate pattern general\n90000000 90000000 1\n1 2\n")
    command = [sys.executable, "-c", CAPPED, limit, *FORESEEN, *UNFORESEEN]
    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # each reserves memory
    done = subprocess.run(command, cwd=tmp_path, env=one_thread, capture_output=True, text=True)
    lines = done.stdout.splitlines()
    assert len(lines) == len(FORESEEN + UNFORESEEN), done.stderr
    assert all(f"limit of 2.0 GB (ulimit {flag})" in line for line in lines), done.stdout
    assert all("GB of memory, too much" in line for line in lines[: len(FORESEEN)]), done.stdout

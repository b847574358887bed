"""A sparse matrix saved by scipy.sparse.save_npz."""

from __future__ import annotations

import io

import numpy as np

from gpusub._errors import InputError
from gpusub.formats.document import Document, from_entries
from gpusub.formats.options import Options
from gpusub.objectives.inputs import matrix_entries


def read(data: bytes, options: Options) -> Document:
    from scipy.sparse import load_npz

    try:
        with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
            options.limits.check(int(arrays["shape"].max()))
        matrix = load_npz(io.BytesIO(data))
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
    except InputError:
        raise
    except Exception as error:  # a damaged file fails in zipfile, zlib, NumPy or SciPy
        raise InputError(f"It is not a sound sparse matrix ({error}). Save it with scipy.sparse.save_npz.") from None
    options.limits.check(entries=matrix.nnz)
    rows, columns, values, shape = matrix_entries(matrix)
    return from_entries(rows, columns, None if (values == 1).all() else values, shape, False, first_label=0)

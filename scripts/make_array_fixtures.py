#!/usr/bin/env python3
"""Write the .npz and .mat files that the tests read, with NumPy and SciPy.

Each problem file holds the problem in problem.toml, and each recording the samples in log.csv.
"""

import struct
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import savemat
from scipy.sparse import csc_array

FOLDER = Path(__file__).resolve().parent.parent / "crates/slqmc/tests/fixtures/arrays"
Variables = dict[str, Any]


def save_like_matlab(file: Path, variables: Variables, order: str) -> None:
    """As MATLAB's `save` does it: compressed, with whole doubles stored in one byte each."""

    def element(code: int, data: bytes) -> bytes:
        if 0 < len(data) <= 4:
            return struct.pack(order + "I", len(data) << 16 | code) + data.ljust(4, b"\0")
        return struct.pack(order + "II", code, len(data)) + data + bytes(-len(data) % 8)

    out = b"MATLAB 5.0 MAT-file, Platform: GLNXA64".ljust(116) + bytes(8)
    out += struct.pack(order + "HH", 0x100, 0x4D49)
    for name, value in variables.items():
        array = np.array(value, dtype=float, ndmin=2)
        code, kind = (1, "i1") if (array == array.astype("i1")).all() else (9, order + "f8")
        body = element(6, struct.pack(order + "II", 6, 0))
        body += element(5, np.array(array.shape, order + "i4").tobytes())
        body += element(1, name.encode()) + element(code, array.astype(kind).tobytes("F"))
        packed = zlib.compress(element(14, body))
        out += struct.pack(order + "II", 15, len(packed)) + packed
    file.write_bytes(out)


def problems() -> None:
    lists: Variables = {
        "A": [[-1, 2, 0], [0, -3, 1], [1, 0, -2]],
        "B": [[1, 0], [0, 2], [3, 1]],
        "C": (np.arange(18).reshape(2, 3, 3) / 64).tolist(),
        "D": (np.arange(12).reshape(2, 3, 2) / -128).tolist(),
        "G": [[0.5], [0.0], [0.25]],
        "Q": [[4, 1, 0], [1, 5, 0], [0, 0, 6]],
        "R": [[2, 1], [1, 3]],
        "S": [[0.5, 0.0], [0.25, 0.0], [0.0, 0.125]],
    }
    lines = [f"{key} = {value}" for key, value in lists.items()]
    (FOLDER / "problem.toml").write_text(
        "\n".join(["[plant]", *lines[:5], "[cost]", *lines[5:], ""])
    )
    given: Variables = {key: np.array(value) for key, value in lists.items()}

    def changed(change: Any) -> Variables:
        return {key: change(value) for key, value in given.items()}

    np.savez(FOLDER / "problem_c_order.npz", **given)
    np.savez_compressed(FOLDER / "problem_fortran.npz", **changed(np.asfortranarray))
    narrow = changed(lambda a: a.astype(">i2" if a.dtype.kind == "i" else ">f4"))
    np.savez(FOLDER / "problem_narrow.npz", **narrow)
    savemat(FOLDER / "problem_scipy.mat", given)
    savemat(FOLDER / "problem_scipy_compressed.mat", given, do_compression=True)
    cells = {key: np.empty(2, dtype=object) for key in "CD"}
    for key, cell in cells.items():
        cell[0], cell[1] = given[key]
    workspace = {"A": csc_array(given["A"].astype(float)), "note": "rig 2", "s": {"gain": 1.0}}
    savemat(FOLDER / "problem_workspace.mat", given | cells | workspace)
    pages = given | {key: np.moveaxis(given[key], 0, 2) for key in "CD"}
    save_like_matlab(FOLDER / "problem_matlab.mat", pages, "<")
    save_like_matlab(FOLDER / "problem_big_endian.mat", pages, ">")

    savemat(FOLDER / "bad_complex.mat", given | {"A": given["A"] * 1j})
    savemat(FOLDER / "bad_struct.mat", {"problem": given})
    savemat(FOLDER / "bad_version_4.mat", {"A": given["A"].astype(float)}, format="4")
    savemat(FOLDER / "bad_huge.mat", {"A": csc_array((2_000_000_000, 1))})
    np.savez(FOLDER / "bad_nan.npz", **(given | {"B": given["B"] * np.nan}))
    pickled: dict[str, Any] = given | cells
    np.savez(FOLDER / "bad_pickle.npz", **pickled)


def recordings() -> None:
    paths, samples, dt = 2, 50, 1 / 16
    rng = np.random.default_rng(1)
    u = rng.integers(-9, 10, size=(paths, samples, 1)).astype(float)
    x = np.zeros((paths, samples, 2))
    for k in range(samples - 1):
        drift = x[:, k] @ [[-1, -2], [3, -1]] + u[:, k] * [1, 2]
        x[:, k + 1] = np.round((x[:, k] + dt * drift) * 4096) / 4096
    t = np.arange(samples) * dt
    label, time = (grid.ravel() for grid in np.meshgrid([1, 2], t, indexing="ij"))
    table = np.column_stack([label, time, x.reshape(-1, 2), u.ravel()])
    np.savetxt(FOLDER / "log.csv", table, "%.17g", ",", header="path,t,x1,x2,u1", comments="")

    flat: Variables = {"path": label, "t": time, "x": table[:, 2:4], "u": u.ravel()}
    np.savez(FOLDER / "log_labelled.npz", **flat)
    stamps = np.datetime64("2024-02-29T23:59:59", "us") + (t * 1e6).astype("timedelta64[us]")
    narrow = np.asfortranarray(x, dtype="f4")
    np.savez_compressed(FOLDER / "log_stacked.npz", t=stamps, x=narrow, u=u[:, :-1].astype("i1"))
    savemat(
        FOLDER / "log_columns.mat", dict(zip(["path", "T", "X1", "X2", "U1"], table.T, strict=True))
    )
    pages = {"t": t[:, None], "x": np.moveaxis(x, 0, 2), "u": np.moveaxis(u, 0, 2)}
    save_like_matlab(FOLDER / "log_matlab.mat", pages, "<")
    renamed = {"run": label, "clock": time, "y": flat["x"].T, "force": flat["u"]}
    savemat(FOLDER / "renamed_log.mat", renamed, do_compression=True)


if __name__ == "__main__":
    FOLDER.mkdir(parents=True, exist_ok=True)
    problems()
    recordings()

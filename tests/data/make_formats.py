"""Write formats/: one small problem, as NumPy and SciPy save it in many ways.

tests/formats.rs builds the same numbers for its tables. files/labels.mat is written here too.
"""

from pathlib import Path

import numpy as np
from scipy.io import savemat

FOLDER = Path(__file__).with_name("formats")


def main() -> None:
    # Small integers are exact in every type.
    x = (np.arange(42.0) ** 3 % 11).reshape(7, 2, 3)
    y = np.array([3.0, -1.0, 4.0, -1.0, -5.0, 9.0, -2.0])
    matlab_x = np.moveaxis(x, 0, 2)

    np.savez(FOLDER / "plain.npz", X=x, y=y, site=[5, 9, 5, 9, 2, 2, 5])
    np.savez_compressed(FOLDER / "compressed.npz", X=x.astype("f4"), y=y[:, None], extra=np.array([{}]))
    np.savez(FOLDER / "fortran-big-endian.npz", X=np.asfortranarray(x.astype(">f8")), y=y[None].astype(">i2"))
    np.savez(FOLDER / "integers.npz", x=x.astype("u1"), Y=y.astype("i8"))
    np.savez(FOLDER / "samples-last.npz", X=matlab_x, y=y)
    np.savez(FOLDER / "flat.npz", images=x.reshape(7, 6), score=y)
    np.savez(FOLDER / "bool.npz", X=x > 4, y=y > 0)
    np.savez(FOLDER / "bool-as-float.npz", X=1.0 * (x > 4), y=1.0 * (y > 0))
    np.save(FOLDER / "X.npy", x)
    np.save(FOLDER / "y.npy", y)
    savemat(FOLDER / "v5.mat", {"notes": {"a": 1}, "X": matlab_x, "y": y, "label": "text"})
    savemat(FOLDER / "v7.mat", {"X": matlab_x.astype("i4"), "y": y.astype("f4")[:, None]}, do_compression=True)

    sites = np.array(["New York", "Bonn", "x"] * 2)
    savemat(FOLDER.with_name("files") / "labels.mat", {"cells": sites.astype(object), "chars": sites})

    np.savez(FOLDER / "cube.npz", X=x.ravel()[:18].reshape(3, 2, 3), y=y[:3])
    np.savez(FOLDER / "short-y.npz", X=x, y=y[:6])
    np.savez(FOLDER / "complex.npz", X=x + 1j, y=y)
    x[4, 1, 0] = np.nan
    np.savez(FOLDER / "nan.npz", X=np.asfortranarray(x), y=y)
    savemat(FOLDER / "nan.mat", {"X": np.moveaxis(x, 0, 2), "y": y})


if __name__ == "__main__":
    main()

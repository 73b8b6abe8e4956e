"""Writes tests/data/cells: one 7 × 5 matrix with gaps, as NumPy, SciPy and pandas save it."""

from pathlib import Path

import numpy as np
import pandas as pd
import scipy.io
import scipy.sparse

out = Path(__file__).with_name("cells")
out.mkdir(exist_ok=True)
rng = np.random.default_rng(0)
full = np.round(np.outer(rng.normal(2, 1, 7), rng.normal(1, 1, 5)) + rng.normal(0, 0.3, (7, 5)), 2)
full[0, 1] = 0
matrix = np.where(rng.random(full.shape) < 0.25, np.nan, full)
matrix[0, 1], matrix[0, 0], matrix[4] = 0, np.nan, np.nan
row, col = np.nonzero(~np.isnan(matrix))
value, weights = matrix[row, col], rng.integers(1, 4, matrix.shape).astype(float)
sparse = scipy.sparse.coo_array((value, (row, col)), matrix.shape)
users, films = ["ann", "bo, jr", "=cy", 'di "d"', "ed", "flo", "gus"], [1970, 1971, 1972, 1973, 1974]

np.savez(out / "listed.npz", row=row, col=col, value=value, shape=matrix.shape, w=weights[row, col])
np.savez(out / "named.npz", row=row, col=col, value=value, row_names=users, col_names=films)
np.savez(out / "matrix.npz", M=np.asfortranarray(matrix), w=weights)
np.save(out / "coded.npy", np.nan_to_num(matrix, nan=-999))
for name in ["csr", "csc", "coo", "bsr"]:
    scipy.sparse.save_npz(out / f"{name}.npz", sparse.asformat(name))
scipy.io.savemat(out / "full.mat", {"A": matrix})
scipy.io.savemat(out / "sparse.mat", {"A": sparse.tocsc()}, do_compression=True)
scipy.io.mmwrite(out / "coordinate.mtx", sparse)
scipy.io.mmwrite(out / "array.mtx", matrix)

frame = pd.DataFrame(matrix, index=users, columns=films)
frame.to_csv(out / "pandas.csv")
frame.rename_axis("user").to_csv(out / "german.csv", sep=";", decimal=",", na_rep="NA", float_format="%.2f")
frame.set_axis(list("abcde"), axis=1).to_csv(out / "no-index.csv", index=False)
pd.DataFrame(matrix).to_csv(out / "numbered.csv")
pd.DataFrame(weights, index=users, columns=films).to_csv(out / "weights.csv")
np.savetxt(out / "savetxt.txt", matrix)
long = pd.DataFrame({"note": "x", "who": np.array(users)[row], "year": np.array(films)[col], "score": value})
long.assign(w=weights[row, col]).to_csv(out / "long.csv")
lens = pd.DataFrame({"userId": row + 1, "movieId": 10 * col + 3, "rating": value, "timestamp": 881250949})
lens.to_csv(out / "ratings.csv", index=False)
lens.to_csv(out / "u.data", sep="\t", index=False, header=False)
(out / "ratings.dat").write_text((out / "u.data").read_text().replace("\t", "::"))

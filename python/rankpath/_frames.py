"""The columns of an array, or of a pandas or polars frame, in their own types; and the table with its gaps filled."""

import sys
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sklearn.utils import check_array
from sklearn.utils.validation import validate_data

from ._arguments import Floats
from ._data import is_frame
from ._labels import Coded, Labeller, is_number, spelling


class Column(NamedTuple):
    # What a message calls the column.
    name: str
    is_gap: NDArray[np.bool_]
    # Numbers, times or objects. What they are in the gaps does not matter.
    values: NDArray[Any]
    # All the values that a categorical column may have, or None for any other column.
    categories: Sequence[Any] | None = None

    def observed(self) -> list[Any]:
        values = self.values[~self.is_gap]
        return list(values) if values.dtype.kind in "mM" else values.tolist()

    def holds_levels(self) -> bool:
        """Whether the values are levels, and not numbers. Numbers among which there is a stray word are refused."""
        if self.categories is not None or self.values.dtype.kind == "b":
            return True
        if self.values.dtype.kind not in "OSU":
            return False
        distinct = self.distinct()
        has_many = len(distinct) > 20
        words = [value for value in distinct if not (is_number(value) or (has_many and _spells_number(value)))]
        if 0 < len(words) < len(distinct) / 2:
            raise ValueError(
                f"{self.name} holds numbers, but also {words[0]!r}; make that a gap, or make the column categorical"
            )
        return not all(map(is_number, distinct))

    def numbers(self) -> Floats:
        """The values as numbers, with NaN in the gaps. Times are in seconds."""
        numbers = np.full(len(self.values), np.nan)
        try:
            numbers[~self.is_gap] = as_floats(self.values[~self.is_gap])
        except (TypeError, ValueError) as error:
            raise ValueError(f"{self.name} held numbers in fit, but does not now: {error}") from None
        if np.isinf(numbers).any():
            raise ValueError(f"{self.name} contains infinity, in row {np.isinf(numbers).argmax()} (counting from 0)")
        return numbers

    def refuse_gaps(self) -> None:
        is_lost = self.is_gap | (np.isinf(self.values) if self.values.dtype.kind == "f" else False)
        if is_lost.any():
            raise ValueError(f"{self.name} is NaN, inf or missing in row {is_lost.argmax()} (counting from 0)")

    def distinct(self) -> list[Any]:
        """The distinct values, in the order in which they come."""
        try:
            return list(dict.fromkeys(self.observed()))
        except TypeError as error:
            raise self._unhashable(error) from None

    def coded(self, labeller: Labeller) -> Coded:
        """The observed values as ids or levels."""
        try:
            return labeller.coded(self.observed())
        except TypeError as error:
            raise self._unhashable(error) from None

    def _unhashable(self, error: TypeError) -> TypeError:
        return TypeError(f"in {self.name}, each argument must be a string, a number or a label: {error}")

    def respelled(self, levels: list[Any]) -> list[Any]:
        """The levels of training as this column would hold them: 1 for "1" among numbers, and "1" for 1 among text."""
        present = self.distinct()
        if present and all(isinstance(value, str) for value in present):
            return [spelling(level) for level in levels]
        if present and all(map(is_number, present)):
            return [_as_number(level) if _spells_number(level) else level for level in levels]
        # A model's file keeps a level of any other type, such as an interval, as its text.
        by_text = {spelling(value): value for value in [*(self.categories or ()), *present]}
        return [by_text.get(level, level) if isinstance(level, str) else level for level in levels]


def as_floats(values: NDArray[Any]) -> Floats:
    """Numbers as they are, and times in seconds."""
    if values.dtype.kind in "mM":
        values = (values - np.zeros((), values.dtype)) / np.timedelta64(1, "s")
    return values.astype(np.float64)


def _as_number(text: str) -> int | float:
    return float(text) if "." in text else int(text)


def _spells_number(value: Any) -> bool:
    return isinstance(value, str) and value.strip().lstrip("+-").replace(".", "", 1).isdigit()


def _is_pandas(X: Any) -> bool:
    return hasattr(X, "iloc")


def _is_arrow(series: Any) -> bool:
    return hasattr(series.dtype, "pyarrow_dtype")


def _is_polars(X: Any) -> bool:
    return isinstance(X, getattr(sys.modules.get("polars"), "DataFrame", ()))


def objects(values: Sequence[Any]) -> NDArray[Any]:
    """A vector, even of tuples."""
    return np.fromiter(values, object, len(values))


def checked(estimator: Any, X: Any, *, reset: bool, least_columns: int = 1) -> Any:
    """A pandas or polars frame as it is, and anything else as an array. Its width and names are recorded or checked."""
    table = X
    least_columns = least_columns if reset else 1
    if not (is_frame(X) and (_is_pandas(X) or _is_polars(X)) and X.shape[0] and X.shape[1] >= least_columns):
        if np.ma.isMaskedArray(X):
            gap: Any = np.nan if X.dtype.kind in "fiu" else None
            table = np.where(np.ma.getmaskarray(X), gap, X.data)
        elif isinstance(X, list | tuple) and np.asarray(X).dtype.kind in "SU":
            # NumPy would turn numbers and NaN beside text into text.
            table = np.array(X, object)
        table = check_array(
            table, estimator=estimator, dtype=None, ensure_all_finite=False, ensure_min_features=least_columns
        )
    validate_data(estimator, X if is_frame(X) else table, reset=reset, skip_check_array=True)
    return table


def as_table(values: Any) -> Any:
    """A frame as it is, a series as a frame, and anything else as an array of objects with a row for each sample."""
    if hasattr(values, "to_frame"):
        return values.to_frame()
    if _is_pandas(values) or _is_polars(values):
        return values
    array = np.asarray(values, object)
    return array.reshape(len(array), -1)


def _gaps_of(values: NDArray[Any]) -> NDArray[np.bool_]:
    if values.dtype.kind != "O":
        return np.asarray(values != values)
    missing = getattr(sys.modules.get("pandas"), "NA", None)
    return np.array([value is None or value is missing or value != value for value in values], bool)


def _of_pandas(name: str, series: Any) -> Column:
    kind = series.dtype.kind
    is_gap = series.isna().to_numpy()
    if kind == "c":
        raise ValueError(f"Complex data not supported, as in {name}")
    if kind in "fiu":
        numbers = series.fillna(0).to_numpy(getattr(series.dtype, "numpy_dtype", None))
        # A nullable column may hold NaN beside its own mark for a gap.
        return Column(name, is_gap | _gaps_of(numbers), numbers)
    if kind in "mM" and _is_arrow(series):
        return Column(name, is_gap, sys.modules["pyarrow"].array(series).to_numpy(zero_copy_only=False))
    if kind in "mM":
        naive = series if getattr(series.dt, "tz", None) is None else series.dt.tz_convert(None)
        return Column(name, is_gap, naive.to_numpy(f"{kind}8[{naive.dt.unit}]"))
    categories = list(series.cat.categories) if series.dtype.name == "category" else None
    return Column(name, is_gap, series.to_numpy(object), categories)


def _of_polars(name: str, series: Any) -> Column:
    is_gap = (series.fill_nan(None) if series.dtype.is_float() else series).is_null().to_numpy()
    if series.dtype.is_float() or series.dtype.is_integer():
        return Column(name, is_gap, series.fill_null(0).to_numpy())
    if series.dtype.is_temporal() and (times := series.to_numpy()).dtype.kind in "mM":
        return Column(name, is_gap, times)
    return Column(name, is_gap, objects(series.to_list()))


def columns_of(table: Any) -> list[Column]:
    """The columns of a table that `checked` or `as_table` gave."""
    if _is_pandas(table):
        return [_of_pandas(f"column {name!r}", table.iloc[:, j]) for j, name in enumerate(table.columns)]
    if _is_polars(table):
        return [_of_polars(f"column {series.name!r}", series) for series in table.get_columns()]
    return [Column(f"column {j} (counting from 0)", _gaps_of(values), values) for j, values in enumerate(table.T)]


def in_type_of(dtype: np.dtype[Any], numbers: Floats) -> NDArray[Any]:
    """Whole numbers are rounded, and times come back from seconds."""
    if dtype.kind in "mM":
        unit = np.timedelta64(1, np.datetime_data(dtype)[0]) / np.timedelta64(1, "s")  # type: ignore[call-overload]
        return np.asarray(np.rint(numbers / unit).astype(np.int64).astype(dtype))
    if dtype.kind in "iu":
        return np.asarray(np.rint(numbers).clip(np.iinfo(dtype).min, np.iinfo(dtype).max).astype(dtype))
    return numbers.astype(dtype) if dtype.kind == "f" else numbers


def _fill_pandas(series: Any, rows: NDArray[np.intp], values: NDArray[Any]) -> Any:
    if series.dtype.name.startswith("Sparse"):
        return _fill_pandas(series.sparse.to_dense(), rows, values).astype(series.dtype)
    pandas = sys.modules["pandas"]
    series = series.copy()
    given = values
    if series.dtype.name == "category":
        new_levels = [level for level in dict.fromkeys(values) if level not in series.cat.categories]
        series = series.cat.add_categories(new_levels)
    elif values.dtype.kind in "mM" and series.dtype.kind == values.dtype.kind and _is_arrow(series):
        given = pandas.array(sys.modules["pyarrow"].array(values).cast(series.dtype.pyarrow_dtype), series.dtype)
    elif values.dtype.kind == "M" and series.dtype.kind == "M" and series.dt.tz is not None:
        given = pandas.DatetimeIndex(values, tz="UTC").tz_convert(series.dt.tz)
    elif not _can_hold(series, values):
        is_nullable = not isinstance(series.dtype, np.dtype)
        series = series.astype(object)
        series.iloc[rows] = list(values)
        if not is_nullable:
            return series.infer_objects()
        return series.astype("Float64") if values.dtype.kind == "f" else series.convert_dtypes()
    series.iloc[rows] = given
    return series


def _can_hold(series: Any, values: NDArray[Any]) -> bool:
    """A reader gives a column of gaps alone some type of numbers, whatever the column stands for."""
    if series.dtype.kind == "f":
        return values.dtype.kind == "f"
    return series.dtype.kind not in "iu" or values.dtype.kind in "iu"


def _fill_polars(series: Any, rows: NDArray[np.intp], values: NDArray[Any]) -> Any:
    polars = sys.modules["polars"]
    fills = polars.Series(series.name, values.tolist() if values.dtype.kind == "O" else values)
    # A reader gives a column of gaps alone one of these types, whatever the column stands for.
    is_guessed = series.dtype in (polars.Null, polars.String) or series.dtype.is_integer()
    is_empty = series.null_count() == len(series)
    is_untyped = (is_guessed and is_empty) or (series.dtype.is_numeric() and not fills.dtype.is_numeric())
    dtype = fills.dtype if is_untyped else series.dtype
    # Each gap takes its value from the end of the joined column.
    sources = np.arange(len(series))
    sources[rows] = len(series) + np.arange(len(rows))
    return polars.concat([series.cast(dtype), fills.cast(dtype)]).gather(sources)


def filled(table: Any, fills: dict[int, tuple[NDArray[np.intp], NDArray[Any]]]) -> Any:
    """A copy of the table. `fills` has, for some columns, the rows to fill and their values."""
    if _is_polars(table):
        return table.with_columns([_fill_polars(table.to_series(j), *fill) for j, fill in fills.items()])
    table = table.copy()
    for j, (rows, values) in fills.items():
        if _is_pandas(table):
            table.isetitem(j, _fill_pandas(table.iloc[:, j], rows, values))
        else:
            table = table.astype(object) if values.dtype.kind == "O" and table.dtype.kind != "O" else table
            table[rows, j] = values
    return table

"""The model block: a calibrated model as plain cells, and back.

Format 2 is rows of key and value, then tables. A table is a row `table, <rows>`, a header of column names, and the
numbers. No row is wider than the fit beside it. The dates are stored, so a later change of holidays moves nothing.
Format 1 is the same without `_SINCE_2`, the first vol and the clock, and is of term rates.
"""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields
from itertools import count, takewhile
from typing import Any, TypeVar

import numpy as np

from lmm_xl import LmmError
from lmm_xl.conventions.markets import Conventions
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import Leg, timeline
from lmm_xl.diagnostics import located
from lmm_xl.market.correlation.forms import parameter_names
from lmm_xl.market.curves.curve import Curve, Curves, Scheme
from lmm_xl.market.vanilla.formulas import VolType
from lmm_xl.market.vanilla.periods import Periods
from lmm_xl.model.model import Model
from lmm_xl.model.smiles import SMILES, Smile
from lmm_xl.model.volatility import STRUCTURES, SteppedAbcd, Volatility
from lmm_xl.numerics.arrays import Floats

from ..cells.ranges import NA, Cell, Table, show
from ..cells.values import read_count, read_date, read_number
from ..cells.words import choose, squash
from ..layout.tables.extent import Block
from ..layout.vocabulary.blocks import MODEL_END, MODEL_WIDTH
from ..settings.catalogue import SETTINGS

FORMAT = 2
REMEDY = "Use the whole block, as LMM_CALIBRATE wrote it."
_CONVENTIONS = [field.name for field in fields(Conventions) if field.name not in ("name", "textbook")]
_SINCE_2 = ("fixing", "payment_lag", "caplet_variance")
_CLOCK = ("clock real time", "clock model time")
_CURVES = ("curve", "discount curve")

Part = TypeVar("Part")
Columns = Mapping[str, Sequence[Cell] | Floats]


def _key(name: str) -> str:
    return name.replace("_", " ")


def setting_cell(value: Any) -> Cell:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return str(value) if isinstance(value, Tenor | str) else value if isinstance(value, dt.date) else float(value)


def write_model(model: Model) -> Table:
    periods, line = model.periods, model.periods.timeline
    keys: dict[str, Any] = {"format": FORMAT, "conventions": line.conventions.name}
    keys |= {"valuation date": line.valuation_date or "none", "real dates": not line.conventions.textbook}
    keys |= {_key(name): getattr(line.conventions, name) for name in _CONVENTIONS}
    for name, quoted in (("cap", model.cap_type), ("swaption", model.swaption_type)):
        keys |= {f"{name} vol type": quoted.name, f"{name} shift": quoted.shift}
    keys |= {"model shift": model.shift}
    keys |= {"swaption formula": model.swaption_formula, "factors": model.loadings.shape[1]}
    keys |= {**model.correlation_parameters, "volatility": model.volatility.name}
    points: list[Cell] = list(periods.points) if line.conventions.textbook else list(map(line.date, periods.points))
    keys |= {"spot": points[0], "spot discount factor": periods.discounts[0]}
    grid: Columns = {
        "reset": periods.resets,
        "period end": points[1:],
        "accrual": periods.accruals,
        "forward": periods.forwards,
        "discount factor": periods.discounts[1:],
    }
    tables, curves = [grid], periods.curves
    keys |= {_key(name): value for name, value in asdict(curves.projection.scheme).items()}
    keys |= {"curves": 1 if curves.discounting is curves.projection else 2}
    for name, curve in list(zip(_CURVES, (curves.projection, curves.discounting), strict=True))[: keys["curves"]]:
        tables.append({f"{name} time": curve.pillars, f"{name} log factor": curve.log_discounts})
    keys |= {"first vol": "next" if model.first_vol is None else model.first_vol, "clock times": len(periods.clock)}
    if periods.clock:
        tables.append(dict(zip(_CLOCK, np.array(periods.clock).T, strict=True)))
    _store(model.volatility, "vol ", "", keys, tables)
    if model.smile:
        keys["smile"] = model.smile.name
        _store(model.smile, "smile ", "smile ", keys, tables)
    tables.append(_split("loadings", model.loadings))

    rows: Table = [[key, setting_cell(value)] for key, value in keys.items()]
    for table in tables:
        names = list(table)
        for first in range(0, len(names), MODEL_WIDTH):
            group = names[first : first + MODEL_WIDTH]
            rows += [["table", float(len(table[group[0]]))], list(group)]
            rows += map(list, zip(*(table[name] for name in group), strict=True))
    return [*rows, [MODEL_END]]


def _store(part: Any, key_prefix: str, column_prefix: str, keys: dict[str, Any], tables: list[Columns]) -> None:
    """A dataclass of floats and arrays."""
    for field in fields(part):
        value = getattr(part, field.name)
        if np.ndim(value):
            tables.append(_split(column_prefix + _key(field.name), value))
        else:
            keys[key_prefix + _key(field.name)] = value


def _split(name: str, array: Floats) -> Columns:
    return {name: array} if array.ndim == 1 else {f"{name} {i}": column for i, column in enumerate(array.T, 1)}


class _Stored:
    """The keys and the columns of a block."""

    def __init__(self, rows: Sequence[Sequence[Cell]]) -> None:
        self.keys: dict[str, Cell] = {}
        self.columns: dict[str, list[Cell]] = {}
        position = 0
        while position < len(rows):
            key, value = squash(rows[position][0]), rows[position][1]
            position += 1
            if key != "table":
                self.keys[key] = value
                continue
            length = read_count(value, 1, 100_000)
            if position + length >= len(rows):
                raise LmmError(f"a table has lost rows. {REMEDY}")
            for index, name in enumerate(rows[position]):
                if name not in (None, NA):
                    self.columns[squash(name)] = [row[index] for row in rows[position + 1 : position + 1 + length]]
            position += 1 + length
        self.format = read_number(rows[0][1])

    def cell(self, key: str) -> Cell:
        if self.keys.get(squash(key)) is None:
            raise LmmError(f"the row '{key}' is missing. {REMEDY}")
        return self.keys[squash(key)]

    def setting(self, key: str, like: str = "") -> Any:
        with located(f"model, {key}"):
            return SETTINGS[like or key].read(self.cell(key))

    def column(self, name: str) -> list[Cell]:
        if squash(name) not in self.columns:
            raise LmmError(f"the column '{name}' is missing, so the range may be too narrow. {REMEDY}")
        return self.columns[squash(name)]

    def array(self, name: str) -> Floats:
        """A column, or the matrix of the columns that are numbered after that name."""
        parts = list(takewhile(lambda part: squash(part) in self.columns, (f"{name} {i}" for i in count(1))))
        with located(f"model, {name}"):
            columns = [[read_number(cell) for cell in self.column(part)] for part in parts or [name]]
        return np.column_stack(columns) if parts else np.array(columns[0])

    def part(self, kind: type[Part], key_prefix: str, column_prefix: str) -> Part:
        values: dict[str, Any] = {}
        for field in fields(kind):  # type: ignore[arg-type]
            name = _key(field.name)
            is_key = field.type is float
            values[field.name] = (
                read_number(self.cell(key_prefix + name)) if is_key else self.array(column_prefix + name)
            )
        return kind(**values)


def read_model(block: Block) -> Model:
    with located("model"):
        if len(block.rows[0]) < 2 or squash(block.rows[-1][0]) != squash(MODEL_END):
            raise LmmError(f"it is cut off before its closing row, '{MODEL_END}'. Make the range larger.")
        if read_number(block.rows[0][1]) not in range(1, FORMAT + 1):
            raise LmmError(f"this version reads formats up to {FORMAT}, not {show(block.rows[0][1])}. Upgrade lmm-xl.")
        try:
            return _model(_Stored(block.rows[:-1]))
        except LmmError:
            raise
        except (ValueError, IndexError) as error:
            raise LmmError(f"its tables do not fit together. {REMEDY}") from error


def _model(stored: _Stored) -> Model:
    periods = _periods(stored)
    loadings = stored.array("loadings")
    if loadings.shape != (len(periods) - 1, stored.setting("factors")):
        raise LmmError(f"some factor loadings are missing, so the range may be too narrow. {REMEDY}")
    if abs(np.linalg.norm(loadings, axis=1) - 1).max() > 1e-6:
        raise LmmError("its loadings are rounded or edited. Copy the values in full, not as a cell shows them.")
    shift = read_number(stored.cell("model shift"))
    if (periods.forwards[1:] + shift).min() <= 0:
        raise LmmError(f"a forward + shift is not positive. {REMEDY}")
    cap_type, swaption_type = (
        VolType(
            stored.setting(f"{name} vol type", like="vol type") == "normal", read_number(stored.cell(f"{name} shift"))
        )
        for name in ("cap", "swaption")
    )
    parameters = {
        key: read_number(stored.cell(key)) for key in parameter_names(len(loadings)) if squash(key) in stored.keys
    }
    volatility = _volatility(stored, periods.resets[1:])
    formula = stored.setting("swaption formula")
    return Model(
        periods,
        shift,
        volatility,
        loadings,
        formula,
        cap_type,
        swaption_type,
        parameters,
        _smile(stored, periods, volatility),
        None if stored.format == 1 or stored.cell("first vol") == "next" else read_number(stored.cell("first vol")),
    )


def _periods(stored: _Stored) -> Periods:
    textbook = not stored.setting("real dates", like="end of month")
    values = {name: stored.setting(_key(name)) for name in _CONVENTIONS if stored.format > 1 or name not in _SINCE_2}
    today = None if squash(stored.cell("valuation date")) == "none" else stored.setting("valuation date")
    line = timeline(Conventions(str(stored.cell("conventions")), textbook=textbook, **values), today)
    cells = [stored.cell("spot"), *stored.column("period end")]
    points = np.array([read_number(cell) if textbook else line.point(read_date(cell)) for cell in cells])
    resets, accruals, forwards = (stored.array(name) for name in ("reset", "accrual", "forward"))
    discounts = np.append(read_number(stored.cell("spot discount factor")), stored.array("discount factor"))
    if min(np.diff(points).min(), np.diff(resets).min(), accruals.min(), discounts.min()) <= 0:
        raise LmmError(f"its grid is out of order. {REMEDY}")
    scheme = Scheme(*(stored.setting(field.name) for field in fields(Scheme)))
    found = [
        Curve(stored.array(f"{name} time"), stored.array(f"{name} log factor"), scheme)
        for name in _CURVES[: read_count(stored.cell("curves"), 1, 2)]
    ]
    curves = Curves(line, found[0], found[-1])
    misses = np.append(curves.discount(points) - discounts, curves.projected(Leg(points, accruals)) - forwards)
    if not abs(misses).max() < 1e-8:
        raise LmmError("its grid and its curve differ, as one is rounded or edited. Copy the values in full.")
    return Periods(curves, points, resets, accruals, forwards, discounts, clock=_clock(stored, resets))


def _clock(stored: _Stored, resets: Floats) -> tuple[tuple[float, float], ...]:
    if stored.format == 1 or not read_count(stored.cell("clock times"), 0, 10_000):
        return ()
    real, model = map(stored.array, _CLOCK)
    if (np.diff(model) <= 0).any() or (resets.searchsorted(real) != resets.searchsorted(model)).any():
        raise LmmError(f"its clock is out of order. {REMEDY}")
    return tuple(zip(real.tolist(), model.tolist(), strict=True))


def _volatility(stored: _Stored, resets: Floats) -> Volatility:
    volatility = stored.part(STRUCTURES[choose(stored.cell("volatility"), STRUCTURES)], "vol ", "")
    if volatility.at(resets, resets[:1]).shape != (len(resets), 1):
        raise LmmError(f"its vols do not match its grid. {REMEDY}")
    return volatility


def _smile(stored: _Stored, periods: Periods, volatility: Volatility) -> Smile | None:
    """Only a smile model has a stepped abcd vol, so one that has lost its row 'smile' does not pass for lognormal."""
    if not isinstance(volatility, SteppedAbcd):
        return None
    smile: Smile = stored.part(SMILES[choose(stored.cell("smile"), SMILES)], "smile ", "smile ")
    if not smile.valid(periods.forwards[1:]):
        raise LmmError(f"its smile is cut off, rounded or edited. {REMEDY}")
    return smile

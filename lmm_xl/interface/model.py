"""A calibrated model: how to get one, look into it, save it and load it."""

import csv
import os
from collections.abc import Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

import numpy as np

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import BlockId, LmmError, Log, Note, warnings_first, warnings_in
from lmm_xl.market.doubts import doubts_of
from lmm_xl.model import model as engine
from lmm_xl.model.storage import from_rows, to_rows
from lmm_xl.numerics.arrays import Floats
from lmm_xl.simulation.sampling import Sampling
from lmm_xl.workflow import calibration as workflow
from lmm_xl.workflow.choices import CHECKS, Choices
from lmm_xl.workflow.horizons import calibrate_to
from lmm_xl.workflow.plan import set_up
from lmm_xl.workflow.sources import Sources

from .arguments import CALIBRATION_CHECKS, CalibrationSettings, checked, filled
from .curves import past_fixings
from .display import Rows, Shown, calculating, frame, issue_warnings, note_text
from .market import Market
from .tables import Table

if TYPE_CHECKING:
    from pandas import DataFrame

FIT_COLUMNS = ("instrument", "expiry", "tenor", "strike", "market vol", "model vol", "error")
NO_VOLS = "it has no vols to calibrate to. Give it caps, caplets, swaptions or smiles."
LARGEST_FILE = 50_000_000  # bytes: ten times the largest model


class Model(Shown):
    """A LIBOR market model, from `calibrate` or `Model.load`. Times are in years, and rates and vols are decimals."""

    def __init__(
        self,
        model: engine.Model,
        log: Log,
        calibration: workflow.Calibration | None = None,
        market_notes: Sequence[Note] = (),
    ) -> None:
        self._model, self._log, self._calibration, self._market_notes = model, log, calibration, market_notes

    @cached_property
    def _sources(self) -> Sources:
        """What trades are valued on. It keeps any longer models that they need."""
        if (done := self._calibration) is None:
            return Sources(None, stored=self._model)
        return Sources(done.setup.market, self._market_notes, done.setup.choices, partial(_to_horizon, done))

    @property
    def notes(self) -> list[Note]:
        """What the market and the calibration have to say, with any warnings first."""
        return warnings_first(self._log.notes)

    @property
    def defaults(self) -> dict[str, object]:
        """The value of each setting that was left to its default and had an effect, by its argument's name."""
        values = self._log.defaults.items()
        return {name.replace(" ", "_"): str(value) if isinstance(value, Tenor) else value for name, value in values}

    @property
    def summary(self) -> dict[str, float | str]:
        """The errors of the fit, the model's size and its fitted parameters. A loaded model has only its size."""
        if self._calibration:
            return self._calibration.summary()
        return {"forwards": float(len(self._model.resets)), "factors": float(self._model.loadings.shape[1])}

    @property
    def resets(self) -> Floats:
        """The years to the fixing of each forward that has yet to fix."""
        return self._model.resets.copy()

    @property
    def forwards(self) -> Floats:
        """Today's value of each of those forwards."""
        return self._model.periods.forwards[1:].copy()

    def volatilities(self) -> "DataFrame":
        """The vol of each forward plus the shift (rows, by reset) in each period (columns, by its end)."""
        return self._by_reset(self._model.step_vols)

    def correlation(self) -> "DataFrame":
        """The instantaneous correlation of the forwards, by reset."""
        return self._by_reset(self._model.correlation)

    def to_frame(self) -> "DataFrame":
        """The fit: each quote beside the model's vol, in the quote's own type. One that is left out has NaN."""
        done, rows = self._calibrated("its fit"), []
        for quote in done.setup.market.quotes:
            fit = done.fits.get(quote)
            strike, vol = (fit.strike, fit.model_vol) if fit else (quote.strike, np.nan)
            rows.append((quote.instrument, quote.expiry, quote.tenor, strike, quote.vol, vol, vol - quote.vol))
        spreads = [tuple(np.nan if value is None else value for value in each.row) for each in done.spread_fits]
        return frame(FIT_COLUMNS, [*rows, *spreads])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model as a CSV file, whole or not at all. A spreadsheet and `lmm-xl` can price on that file too."""
        target = _path(path)
        draft = target.with_name(f".{target.name}.{os.getpid()}.tmp")
        try:
            with draft.open("w", newline="", encoding="utf-8") as file:
                csv.writer(file).writerows([[BlockId.MODEL], *to_rows(self._model)])
            draft.replace(target)
        except OSError as error:
            draft.unlink(missing_ok=True)
            raise LmmError(f"it cannot be written: {error.strerror}. Choose another path.", str(target)) from error

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, fixings: "Table | None" = None) -> "Model":
        """Read a CSV file that `save` wrote, or that holds a calibration's result from a spreadsheet or `lmm-xl`.

        A model is stored with its warnings, but not with past `fixings`: give those to price trades that have started.
        """
        source, log = _path(path), Log()
        try:
            if source.stat().st_size > LARGEST_FILE:
                raise LmmError("it is too large to be a model. Give the file that was saved.", str(source))
            with source.open(newline="", encoding="utf-8-sig") as file:
                rows = list(csv.reader(file))
        except OSError as error:
            raise LmmError(f"it cannot be read: {error.strerror}. Check the path.", str(source)) from error
        except (UnicodeError, csv.Error) as error:
            raise LmmError("it is not a CSV file in UTF-8. Give the file that was saved.", str(source)) from error
        with calculating():
            model = from_rows(rows)
            if fixings is not None:
                model = model.with_fixings(past_fixings(fixings, model.periods.timeline, log.notes))
        model = model.with_doubts(doubts_of(log.notes))
        log.add(*(doubt.note for doubt in model.doubts))
        issue_warnings(log.notes)
        return cls(model, log)

    def _calibrated(self, wanted: str) -> workflow.Calibration:
        if self._calibration is None:
            raise LmmError(
                f"it was loaded without its market, which {wanted} needs. Calibrate it again.", BlockId.MODEL
            )
        return self._calibration

    def _by_reset(self, matrix: Floats) -> "DataFrame":
        labels = [str(self._model.periods.tenor(index)) for index in range(1, len(self._model.periods))]
        rows = [(label, *row) for label, row in zip(labels, matrix.tolist(), strict=True)]
        return frame(("reset", *labels), rows).set_index("reset")

    def _table(self) -> tuple[str, Sequence[str], Rows, Sequence[str]]:
        timeline = self._model.periods.timeline
        title = f"Model: {timeline.conventions.name}" + (
            f" on {timeline.valuation_date}" if timeline.valuation_date else ""
        )
        return (
            title,
            ("key", "value"),
            list(self.summary.items()),
            [note_text(each) for each in warnings_in(self.notes)],
        )


def calibrate(market: Market, **settings: Unpack[CalibrationSettings]) -> Model:
    """Calibrate a model to a market's vols. A setting that is left out has the default that a cell gives it."""
    if not isinstance(market, Market):
        raise LmmError(f"a {type(market).__name__} is not a market. Give an lmm_xl.Market.", "market")
    if not market._data.quotes:
        raise LmmError(NO_VOLS, "market")
    given = checked(settings, CALIBRATION_CHECKS)
    choices = Choices({name: value for name, value in given.items() if name in CHECKS})
    with calculating():
        done = workflow.calibrate(set_up(market._data, choices, filled(Sampling(), given)))
    issue_warnings(done.log.notes)
    log = Log()
    log.extend(market._log)
    log.extend(done.log)
    model = done.model_with(market._log.notes).with_fixings(market._data.curves.past_rates)
    return Model(model, log, done, market._log.notes)


def _to_horizon(done: workflow.Calibration, horizon: Tenor | None) -> workflow.Calibration:
    setup = done.setup
    return calibrate_to(setup.market, setup.choices, horizon, setup.plan.refining) if horizon else done


def _path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or not Path(path).name:
        raise LmmError(f"{path!r} is not the path of a file. Give one.", "path")
    return Path(path)

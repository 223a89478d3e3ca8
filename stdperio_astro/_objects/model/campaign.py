"""A `NoiseModel` laid over one star's observations: its terms, its rotation, and what to say."""

import copy
from functools import cached_property

import numpy as np
from astropy import units as u
from astropy.table import QTable

from ..._numerics.campaign.design import Design
from ..._numerics.campaign.rotation import Indicator, find_rotation, indicator_series
from ..._numerics.noise import terms
from ..._numerics.noise.covariance import Term
from ..._numerics.noise.likelihood import Fit, residual_variance
from ..._numerics.runtime.arrays import Array
from ..._numerics.runtime.messages import Message
from ..._numerics.spectra.nuisance import independent
from ..inputs.conditions import Conditions
from ..inputs.convert import unit_scale, with_unit
from ..inputs.observations import Observations
from .noise_model import NoiseModel

#: Samples beyond the offsets and indicators: two for a sinusoid, and four to fit the noise to.
_SPARE_SAMPLES = 6

_FEW_SAMPLES = 25

#: The default search reaches this many cycles a day, or else the mean Nyquist frequency.
_TOP = 2.0

#: Times without a unit are taken as days, unless they span more than this.
_MOST_DAYS = 1e5

_UNITS = {u.day: 0.2, u.h: 2, u.min: 2}

#: White noise of this share of the data's variance keeps the covariance from being singular.
_ROUNDING = 1e-10


class Campaign:
    """The data, their conditions, and the `Design` of their noise."""

    def __init__(
        self,
        data: Observations,
        conditions: Conditions,
        model: NoiseModel,
        detrend: int,
        calibrate: bool,
    ) -> None:
        conditions.require_samples(_SPARE_SAMPLES + detrend)
        self.data, self.conditions, self.scales = data, conditions, data.scales
        self.activity, self._rotation_given = model.activity, model._rotation is not None
        sampling, nuisance, unit = data.sampling, conditions.nuisance, data.scales.time_unit
        times, self._in_days = sampling.times, sampling.elapsed[-1] <= _MOST_DAYS
        if unit is not None:
            self.day = float(u.day.to(unit)) / sampling.cadence
        else:
            self.day = 1 / sampling.cadence if self._in_days else 0.4

        trends = np.polynomial.legendre.legvander(2 * times / times[-1] - 1, detrend)[:, 1:]
        columns = np.column_stack([nuisance.columns, trends])
        columns = columns[:, independent(columns)]
        fixed = [Term("rounding", np.full(len(times), _ROUNDING * self._variance(columns)))]
        if data.dy is not None:
            fixed.append(Term("errors", np.broadcast_to(data.dy**2, times.shape)))
        free, reserves = terms.jitters(nuisance.members), []
        lacking = np.isnan(nuisance.indicators[:, nuisance.used])
        # Where only some of an instrument's samples lack an indicator, they keep what it explains.
        partly = lacking & (nuisance.members @ (nuisance.members.T @ ~lacking))
        if np.count_nonzero(partly.any(axis=1)) > 3:
            free.append(Term("missing indicator", partly.any(axis=1) * 1.0))
        self._simulated = self._simulated_term(model)
        if self._simulated is not None:
            (free if calibrate else fixed).append(self._simulated)
        elif calibrate:
            raise ValueError(
                Message(
                    "`calibrate=True` fits the level of simulations, but there are none. Omit it."
                )
            )
        #: `rotation` is what is known, and ``_spots`` may also be a hint.
        self._spots = self._rotation(model)
        self.rotation = self._spots if self._spots and self._spots.sure else None
        if model.activity:
            free += terms.usual(times, self.day, self._spots)
            reserves = terms.reserves(times, self.day, self._spots)
        self.design = Design(
            sampling, columns, fixed, free, reserves, self.day, max(0.5, _TOP / self.day)
        )

    def _variance(self, columns: Array) -> float:
        y = self.data.y
        variance = residual_variance(np.column_stack([columns, y]))
        # Data that the columns explain to the last digit hold nothing but rounding errors.
        variance = max(variance, 1e-18 * np.mean(y**2)) or 1.0
        if not 1e-100 < variance < 1e100:
            raise ValueError(Message("`y` is too extreme to fit its noise. Use another unit."))
        return float(variance)

    def _simulated_term(self, model: NoiseModel) -> Term | None:
        if (simulations := model.simulations) is None or model._covariance is None:
            return None
        scales, sampling = self.scales, self.data.sampling
        scale = unit_scale("the simulations", simulations.unit, "y", scales.unit)
        step = unit_scale("their cadence", simulations._time_unit, "t", scales.time_unit)
        self._step = step * (simulations._cadence or 0.0) / sampling.cadence
        exposure = np.zeros(()) if self.conditions.exposure is None else self.conditions.exposure
        return model._covariance.term(sampling.times, exposure, self._step, scale)

    @cached_property
    def indicators(self) -> dict[int, Indicator]:
        """The indicators as series of their own, by their number."""
        return indicator_series(self.data.sampling.times, self.conditions.nuisance, self.day)

    def _rotation(self, model: NoiseModel) -> terms.Rotation | None:
        if model._rotation is not None:
            period, unit = model._rotation
            period *= unit_scale("rotation_period", unit, "t", self.scales.time_unit)
            return terms.Rotation(period / self.data.sampling.cadence)
        return find_rotation(list(self.indicators.values()), self.day) if model.activity else None

    def less(self, y: Array, columns: Array, top: float) -> "Campaign":
        """The campaign of the residuals ``y``, from which those columns were fitted up to top."""
        other = copy.copy(self)
        other.data, other.design = copy.copy(self.data), self.design.after(columns, top)
        other.data.y = y
        y.flags.writeable = False
        return other

    def duration(self, cadences: Array | float) -> u.Quantity:
        """Cadences in the unit of the times."""
        return with_unit(np.multiply(cadences, self.data.sampling.cadence), self.scales.time_unit)

    def in_words(self, cadences: float, digits: int = 4) -> str:
        """A duration for a sentence, in a unit that suits its size."""
        value = self.duration(cadences)
        if self.scales.time_unit is not None:
            value = value.to(next((x for x, least in _UNITS.items() if value >= least * x), u.s))
        return f"{value:.{digits}g}"

    def size(self, value: float) -> str:
        """A velocity for a sentence."""
        return f"{with_unit(value, self.scales.unit):.3g}"

    def when(self, sample: int) -> str:
        """A sample's time for a sentence."""
        time = self.data.time_out(self.data.times[sample])
        if hasattr(time, "jd"):
            return f"JD {time.jd:.4f} ({time.isot[:16]})"
        return (
            str(time.astype("datetime64[s]")) if isinstance(time, np.datetime64) else f"{time:.11g}"
        )

    def noise_terms(self, fit: Fit) -> QTable:
        """The terms of a fit. Correlated terms of no size are left out."""
        names, members = self.conditions.instruments, self.conditions.nuisance.members
        sized = [(term, 1.0) for term in fit.covariance.fixed if term.name != "rounding"]
        sized += zip(fit.covariance.free, fit.sizes, strict=True)
        rows = []
        for kind in ("errors", "jitter"):
            if parts := [size * term.variance for term, size in sized if term.name == kind]:
                means = np.sum(parts, axis=0) @ members / members.sum(axis=0)
                rows += [(kind, name, mean, 0.0) for name, mean in zip(names, means, strict=True)]
        for term, size in sized:
            listed = size or term.name in ("rotation", "simulations")
            if listed and term.name not in ("errors", "jitter"):
                variance = term.variance.sum() / max(np.count_nonzero(term.variance), 1)
                rows.append((term.name, "", size * variance, term.timescale))
        term, instrument, variance, timescale = zip(*rows, strict=True)
        table = QTable(
            {
                "term": term,
                "instrument": instrument,
                "rms": with_unit(np.sqrt(variance), self.scales.unit),
                "timescale": self.duration(np.array(timescale)),
            }
        )
        table["rms"].info.format, table["timescale"].info.format = ".3g", ".4g"
        return table

    @property
    def notes(self) -> list[str]:
        """What the model does and does not cover."""
        notes: list[str] = []
        if self.scales.time_unit is None:
            notes.append(
                "The times have no unit, and are taken as days."
                if self._in_days
                else "The times have no unit and are not days, so the default band and the "
                "rotation periods that are tried follow their mean step. Give them a unit."
            )
        if self.rotation is not None:
            source = "as given" if self._rotation_given else "from the indicators"
            notes.append(
                f"Rotation is modelled at {self.in_words(self.rotation.period, 3)}, {source}."
            )
        elif not self.activity:
            notes.append("Rotation is not modelled, nor any slow stellar noise: activity=False.")
        else:
            why = "the indicators show no period" if self.indicators else "no indicator shows it"
            if self._spots is not None:
                why = f"the indicators only hint at {self.in_words(self._spots.period, 3)}"
            notes.append(
                Message(
                    f"Rotation is not modelled: {why}. Spots can then pass for a planet at the "
                    "rotation period or a harmonic. Give `rotation_period`, or `indicators`."
                )
            )
        if len(self.data.y) - self.design.columns.shape[1] < _FEW_SAMPLES:
            notes.append(
                Message(
                    "With so few points the closed form gives probabilities that are too large. "
                    "`method='montecarlo'` measures them."
                )
            )
        if self._simulated is not None:
            notes.append(
                f"The simulations cover timescales from {self.in_words(self._step, 3)} to "
                f"{self.in_words(self._simulated.timescale, 3)}. Slower noise "
                f"{'is fitted to the data' if self.activity else 'is not allowed for'}."
            )
            if self.conditions.exposure is None:
                notes.append(
                    Message(
                        "The exposures are taken as instants, so the simulations may predict too "
                        "much noise. Give `exposure`."
                    )
                )
        return notes

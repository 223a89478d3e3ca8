"""A `NoiseModel` laid over one star's observations: its terms, its rotation, and what to say."""

import copy
import math
from dataclasses import replace

import numpy as np
from astropy import units as u
from astropy.table import QTable

from ..._numerics.activity.joint import PeriodPrior
from ..._numerics.activity.visits import indicator_visits, visit_means
from ..._numerics.campaign.columns import Columns
from ..._numerics.campaign.design import LATTICE, Design, nights
from ..._numerics.campaign.rotation import Indicator, clearest, find_rotation, indicator_series
from ..._numerics.campaign.star import Star, Tracers
from ..._numerics.noise import kernels
from ..._numerics.noise.covariance import Kind, Term, damped
from ..._numerics.noise.likelihood import Fit, residual_variance
from ..._numerics.orbits.system import System
from ..._numerics.runtime.arrays import Array
from ..._numerics.runtime.memo import once
from ..._numerics.runtime.messages import Message
from ..._numerics.spectra.nuisance import independent
from ..inputs.conditions import Conditions
from ..inputs.convert import unit_scale, with_unit
from ..inputs.costs import check_band, check_instruments
from ..inputs.observations import Observations
from .noise_model import NoiseModel

#: Samples beyond the offsets and indicators: two for a sinusoid, and four to fit the noise to.
_SPARE_SAMPLES = 6

#: With fewer nights than this for each column, indicators must earn their place.
_NIGHTS_A_COLUMN = 10

#: The rms of slow noise that stars show, in m/s. In the California Legacy Survey, 64 of 76 signals
#: of activity beyond 100 d have a K under 8 m/s (Rosenthal et al. 2021).
_SLOW_NOISE = 5.0

#: The default search reaches this many cycles a day, or else the mean Nyquist frequency.
_TOP = 2.0

#: Times without a unit are taken as days, unless they span more than this.
_MOST_DAYS = 1e5

_UNITS = {u.day: 0.2, u.h: 2, u.min: 2}

#: White noise of this share of the data's variance keeps the covariance from being singular.
_ROUNDING = 1e-10

#: The terms that are listed for each instrument.
_OF_INSTRUMENTS = Kind.ERRORS, Kind.JITTER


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
        check_instruments(data, len(conditions.instruments))
        conditions.require_samples(_SPARE_SAMPLES + detrend, indicators=False)
        self.data, self.conditions, self.scales = data, conditions, data.scales
        self.model, self.activity = model, model.activity
        sampling, nuisance, unit = data.sampling, conditions.nuisance, data.scales.time_unit
        times = sampling.times
        #: Whether the length of a day is known, or may be assumed.
        self.knows_day = unit is not None or sampling.elapsed[-1] <= _MOST_DAYS
        if unit is not None:
            self.day = float(u.day.to(unit)) / sampling.cadence
        else:
            self.day = 1 / sampling.cadence if self.knows_day else 0.4
        check_band(data, max(0.5, _TOP / self.day), LATTICE)

        #: 1 m/s in the unit of the data, if they are velocities.
        self.speed: float | None = None
        if (own := self.scales.unit) is not None and own.is_equivalent(u.m / u.s):
            self.speed = float((u.m / u.s).to(own))
        self.reject_outliers, self.slow_noise = model.reject_outliers, self._slow_noise(model)
        linear = self._columns(detrend)
        fixed = [
            Term(Kind.ROUNDING, np.full(len(times), _ROUNDING * self._variance(linear.matrix)))
        ]
        if data.dy is not None:
            fixed.append(Term(Kind.ERRORS, np.broadcast_to(data.dy**2, times.shape)))
        free = kernels.jitters(nuisance.members)
        if self.knows_day:
            free += kernels.common_jitter(times, nuisance.members, self.day)
        lacking = np.isnan(nuisance.indicators[:, nuisance.used])
        # Where only some of an instrument's samples lack an indicator, they keep what it explains.
        partly = lacking & (nuisance.members @ (nuisance.members.T @ ~lacking))
        if np.count_nonzero(partly.any(axis=1)) > 3:
            free.append(Term(Kind.MISSING_INDICATOR, partly.any(axis=1) * 1.0))
        self.simulated = self._simulated_term(model)
        if self.simulated is not None:
            (free if calibrate else fixed).append(self.simulated)
        elif calibrate:
            raise ValueError(
                Message(
                    "`calibrate=True` fits the level of simulations, but there are none. Omit it."
                )
            )
        self.design = Design(
            sampling, nuisance.members, linear, fixed, free + self._given_terms(model), [],
            self.day, top=max(0.5, _TOP / self.day), ceiling=self.slow_noise**2, aside=None,
        )  # fmt: skip
        if model.activity:
            self.design = self.design.with_star(self._star(model))

    def _slow_noise(self, model: NoiseModel) -> float:
        if model._slow_noise is None:
            return _SLOW_NOISE * self.speed if self.speed and self.knows_day else math.inf
        rms, unit = model._slow_noise
        return (
            rms if rms == math.inf else rms * unit_scale("slow_noise", unit, "y", self.scales.unit)
        )

    def _columns(self, detrend: int) -> Columns:
        times, nuisance = self.data.sampling.times, self.conditions.nuisance
        count, offsets = nuisance.columns.shape[1], nuisance.n_instruments
        few = nights(times, self.day).max() + 1 < _NIGHTS_A_COLUMN * count
        optional = (np.arange(count) >= offsets) & few
        trend = np.polynomial.legendre.legvander(2 * times / times[-1] - 1, max(detrend, 2))[:, 1:]
        free = independent(np.column_stack([nuisance.columns[:, ~optional], trend]))
        trend = trend[:, np.logical_and.accumulate(free[np.sum(~optional) :])]
        degree = min(detrend, trend.shape[1])
        return Columns(
            nuisance.columns, ~optional, optional, trend, degree, range(degree, degree + 1)
        )

    def _variance(self, columns: Array) -> float:
        """The scatter of the data, which no gross outlier may raise."""
        y, members = self.data.y, self.conditions.nuisance.members
        variance = residual_variance(np.column_stack([columns, y]))
        # Data that the columns explain to the last digit hold nothing but rounding errors.
        least = 1e-18 * np.median(y**2)
        variance = max(variance, least) or 1.0
        if not 1e-100 < variance < 1e100:
            raise ValueError(Message("`y` is too extreme to fit its noise. Use another unit."))
        centred = y - members @ [np.median(y[rows]) for rows in members.T]
        return float(min(variance, max(np.median(centred**2) / 0.6745**2, least) or variance))

    @property
    def exposure(self) -> Array:
        """The exposures that the noise is averaged over, which only that of simulations is."""
        given = self.conditions.exposure
        return np.zeros(()) if given is None or self.simulated is None else given

    def _simulated_term(self, model: NoiseModel) -> Term | None:
        if (simulations := model.simulations) is None or model._covariance is None:
            return None
        scales, sampling = self.scales, self.data.sampling
        scale = unit_scale("the simulations", simulations.unit, "y", scales.unit)
        step = unit_scale("their cadence", simulations._time_unit, "t", scales.time_unit)
        self.simulated_step = step * (simulations._cadence or 0.0) / sampling.cadence
        exposure = np.zeros(()) if self.conditions.exposure is None else self.conditions.exposure
        return model._covariance.term(sampling.times, exposure, self.simulated_step, scale)

    @once
    def indicators(self) -> dict[int, Indicator]:
        """The indicators as series of their own, by their number."""
        return indicator_series(self.data.sampling.times, self.conditions.nuisance, self.day)

    def _given_terms(self, model: NoiseModel) -> list[Term]:
        if model._poles and not self.knows_day:
            raise ValueError("kernels are in days, but the times are not. Give the times a unit.")
        times = self.data.sampling.times
        return [
            damped(Kind.GIVEN, self.day / rates.real.min(), times, rates / self.day, variances)
            for rates, variances in model._poles
        ]

    def _star(self, model: NoiseModel) -> Star:
        """What is known of the activity before the velocities are looked at."""
        sharing, prior = model.shared_activity, None
        spots: kernels.Rotation | None
        if model._rotation is not None:
            period, unit = model._rotation
            scale = unit_scale("rotation_period", unit, "t", self.scales.time_unit)
            scale /= self.data.sampling.cadence
            prior = PeriodPrior(period * scale, (model._rotation_error or [0.0])[0] * scale)
            spots = kernels.Rotation(prior.mean, error=prior.error)
        else:
            spots = find_rotation(list(self.indicators().values()), self.day)
        if (best := spots) is None and sharing is True:
            best = find_rotation(list(self.indicators().values()), self.day, least=-math.inf)
        tracers = None
        if sharing and best and (indicators := self.indicators()):
            numbers = clearest(indicators, best.period)
            tracers = self.tracers(numbers, prior or PeriodPrior.around(best.period))
            # The indicators may show this to be half the period, whatever the velocities follow.
            if spots is not None and (guess := tracers.guesses()[0]).period.price:
                spots = kernels.Rotation(guess.latent.period, spots.sure, guess.period_error)
        elif sharing is True:
            raise ValueError(
                Message(
                    "`shared_activity=True` needs `indicators` that vary on 15 nights or more, "
                    "over three rotations or with a `rotation_period`. Give those, or omit it."
                )
            )
        return Star(spots, prior if prior and prior.error else None, tracers)

    def tracers(self, numbers: list[int], period: PeriodPrior) -> Tracers:
        """Those indicators, by visit."""
        design, nuisance, series = self.design, self.conditions.nuisance, []
        for number in numbers:
            kept, values = self.indicators()[number].trusted, nuisance.indicators[:, number]
            means = visit_means(design.times, design.night, nuisance.instrument, kept, period.mean)
            series.append(indicator_visits(means, design.times, design.members, values))
        return Tracers(series, numbers, period, self.model.shared_activity is True, design.times)

    def less(self, system: System, top: float) -> "Campaign":
        """The campaign of what a system leaves. Its default search reaches ``top`` at least."""
        other, design = copy.copy(self), system.design
        other.data = copy.copy(self.data)
        other.data.y = system.residual.copy()
        other.data.y.flags.writeable = False
        other.design = replace(
            design,
            linear=design.linear.as_chosen(),
            removed=system.matrix[:, design.columns.shape[1] : -1],
            top=max(design.top, top),
        )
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
        data = self.data
        time, scale = data.time_out(data.times[sample]), data.time_system.scale
        if hasattr(time, "jd"):
            return f"JD {time.jd:.4f} ({time.isot[:16]} {scale})"
        if isinstance(time, np.datetime64):
            return f"{time.astype('datetime64[s]')} {scale}"
        return f"{time:.11g} ({data.time_label})"

    def noise_terms(self, fit: Fit) -> QTable:
        """The terms of a fit. Correlated terms of zero variance are left out."""
        names, members = self.conditions.instruments, self.conditions.nuisance.members
        sized = [(term, 1.0) for term in fit.covariance.fixed if term.kind is not Kind.ROUNDING]
        sized += zip(fit.covariance.free, fit.variances, strict=True)
        rows = []
        for kind in _OF_INSTRUMENTS:
            if parts := [size * term.variance for term, size in sized if term.kind is kind]:
                means = np.sum(parts, axis=0) @ members / members.sum(axis=0)
                rows += [(kind, name, mean, 0.0) for name, mean in zip(names, means, strict=True)]
        for term, size in sized:
            listed = size or term.kind in (Kind.ROTATION, Kind.SPOTS, Kind.SIMULATIONS, Kind.GIVEN)
            if listed and term.kind not in _OF_INSTRUMENTS:
                variance = term.variance.sum() / max(np.count_nonzero(term.variance), 1)
                rows.append((term.kind, "", size * variance, term.timescale))
        term, instrument, variance, timescale = zip(*rows, strict=True)
        table = QTable(
            {
                "term": [each.value for each in term],
                "instrument": instrument,
                "rms": with_unit(np.sqrt(variance), self.scales.unit),
                "timescale": self.duration(np.array(timescale)),
            }
        )
        table["rms"].info.format, table["timescale"].info.format = ".3g", ".4g"
        return table

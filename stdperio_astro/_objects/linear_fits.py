"""Least-squares fits to the data: a sinusoid as in LombScargle, the offsets and the indicators."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable

from .._numerics.runtime.arrays import Array
from .._numerics.runtime.messages import Message
from .._numerics.spectra.sampling import Grid
from .inputs.conditions import Conditions
from .inputs.convert import with_unit
from .inputs.observations import Observations
from .reference import Reference


@dataclass(frozen=True)
class Fits:
    """The fits, weighted as the reference weights. They ignore ``window`` and ``detrend``."""

    data: Observations
    conditions: Conditions
    reference: Reference
    #: The coefficients and their errors, if they are not to be the reference's own.
    fitted: tuple[Array, Array] | None = None

    def offset(self) -> float:
        """The zero point of the first instrument, fitted without a signal."""
        return float(self._solve(np.zeros((len(self.data.y), 0)))[0][0])

    def design_matrix(self, frequency: Any, times: Array) -> Array:
        """The columns 1, sine and cosine at times on the data's own axis."""
        cycles = self.data.scales.frequency_in(frequency)
        if cycles.size != 1:
            raise ValueError(
                Message(f"`frequency` has the shape {cycles.shape}. A model has one frequency.")
            )
        # LombScargle counts the phase of absolute times from the first row.
        zero = 0.0 if self.data.origin is None else self.data.as_given(self.data.times)[0]
        angle = 2 * np.pi * (cycles.item() / self.data.sampling.cadence) * (times - zero)
        return np.stack([np.ones_like(angle), np.sin(angle), np.cos(angle)], axis=-1)

    def sinusoid(self, frequency: Any) -> tuple[Array, Array]:
        """The constant beyond `offset` with the sine and the cosine, and the data less the rest."""
        fixed, wave = self._solve(self.design_matrix(frequency, self.data.times)[:, 1:])
        corrected = self.data.y - self.reference.fitted_columns() @ fixed
        return np.append(fixed[0] - self.offset(), wave), corrected

    def _solve(self, signal: Array) -> tuple[Array, Array]:
        fixed = self.reference.fitted_columns()
        # Indicators come in any unit, and offsets may dwarf the noise.
        sizes = np.append(np.abs(fixed).max(axis=0).clip(1e-300), np.ones(signal.shape[1]))
        mean = self.data.y.mean()
        both = self.reference.whitened(np.column_stack([fixed, signal, self.data.y - mean]))
        solution = np.linalg.lstsq(both[:, :-1] / sizes, both[:, -1], rcond=1e-10)[0] / sizes
        solution[: self.conditions.nuisance.n_instruments] += mean
        return solution[: fixed.shape[1]], solution[fixed.shape[1] :]

    def _coefficients(self, grid: Grid | None = None) -> tuple[Array, Array]:
        return self.fitted or self.reference.coefficients(grid)

    def offsets(self) -> QTable:
        """Each instrument's zero point."""
        count, unit = self.conditions.nuisance.n_instruments, self.data.scales.unit
        values, errors = (with_unit(each[:count], unit) for each in self._coefficients())
        return QTable(
            {"instrument": self.conditions.instruments, "offset": values, "error": errors}
        )

    def _indicators(self, grid: Grid | None = None) -> dict[str, Array]:
        """Each indicator's name, coefficient, error and unit. One that is not fitted has zeros."""
        conditions, nuisance = self.conditions, self.conditions.nuisance
        fitted = np.zeros((2, len(conditions.indicators)))
        if nuisance.used.any():
            places = nuisance.n_instruments + np.arange(nuisance.used.sum())
            fitted[:, nuisance.used] = np.array(self._coefficients(grid))[:, places]
        unit = self.data.scales.unit or u.one
        return {
            "indicator": np.array(conditions.indicators, str),
            "coefficient": fitted[0],
            "error": fitted[1],
            "unit": np.array(
                [str(unit / (own or u.one)) for own in conditions.indicator_units], str
            ),
        }

    def indicator_coefficients(self) -> QTable:
        """Each indicator's coefficient, and the rms that it explains."""
        columns = self._indicators()
        scatter = np.nan_to_num(self.conditions.nuisance.indicators).std(axis=0)
        rms = with_unit(np.abs(columns["coefficient"]) * scatter, self.data.scales.unit)
        table = QTable(columns | {"rms": rms})
        for name in ("coefficient", "error", "rms"):
            table[name].info.format = ".3g"
        return table

    def notes(self, grid: Grid | None = None) -> list[str]:
        """The indicators' coefficients in a sentence, and what was done to the input."""
        used, notes = self.conditions.nuisance.used, []
        rows = list(zip(*(column[used] for column in self._indicators(grid).values()), strict=True))
        if fitted := [
            f"{name} {value:.3g} +/- {error:.2g} {unit}".strip()
            for name, value, error, unit in rows
            if error > 0
        ]:
            notes.append(f"Indicator coefficients: {'; '.join(fitted)}.")
        idle = [name for name, _, error, _ in rows if error == 0]
        if idle and not self.reference.fitted_settings(grid).get("shared_activity"):
            notes.append(
                "With so few nights, an indicator is fitted only if it clearly explains the "
                f"velocities. These do not: {', '.join(idle)}."
            )
        return notes + self.conditions.notes

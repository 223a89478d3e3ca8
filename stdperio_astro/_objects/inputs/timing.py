"""Check that times are sampled as declared, and find their grid."""

from collections.abc import Callable

import numpy as np
from astropy import units as u

from ..._numerics.runtime.arrays import Array
from ..._numerics.runtime.limits import MAX_POINTS, MAX_SPARSITY, SPARSE_SLOTS
from ..._numerics.runtime.messages import Message
from ..._numerics.spectra.sampling import Sampling, grid_steps
from .convert import at_row, quoted, with_unit

#: Lets exact steps pass a tolerance of zero in spite of rounding.
_ROUNDING = 1e-9


class Timing:
    """Finite times in order. ``row`` maps a place among them to the caller's index."""

    def __init__(
        self,
        name: str,
        times: Array,
        unit: u.UnitBase | None,
        tolerance: float,
        row: Callable[[int], int] = int,
    ) -> None:
        self._name, self._unit, self._row = quoted(name), unit, row
        self._tolerance = tolerance + _ROUNDING
        coarse = times.dtype.kind == "f" and times.dtype.itemsize < 8
        self._rounding = float(np.spacing(np.abs(times[[0, -1]]).max())) if coarse else 0.0
        # Integers are subtracted first, since large ones do not fit a float.
        whole = times.dtype.kind in "iu"
        elapsed = np.subtract(times, times[0], dtype=np.int64 if whole else float, casting="unsafe")
        self.elapsed = elapsed.astype(float, copy=False)
        self._steps = np.diff(self.elapsed)
        self._mean_step = float(self.elapsed[-1]) / len(self._steps)
        self._shortest = float(self._steps.min())

    @property
    def in_order(self) -> bool:
        """Whether the times were indeed in order."""
        return self._shortest >= 0

    @property
    def is_even(self) -> bool:
        """Whether every step is within the tolerance of the mean step."""
        reach = self._tolerance * self._mean_step
        return bool(
            self._shortest > 0
            and self._mean_step - self._shortest <= reach
            and self._steps.max() - self._mean_step <= reach
        )

    def even(self) -> Sampling:
        """The unbroken grid, or an error that names the option that accepts these times."""
        if self.is_even:
            return Sampling(self.elapsed, self._mean_step, len(self.elapsed))
        cadence, counts = self._grid()
        if counts.max() == 1:
            return Sampling(self.elapsed, self._mean_step, len(self.elapsed))
        raise _error(
            f"{self._name} has a gap: {self._step(int(np.argmax(counts > 1)), cadence)}. "
            "Pass `sampling='gapped'`, which gives the training series the same gaps."
        )

    def gapped(self) -> Sampling:
        """The grid with its empty slots."""
        if self.is_even:
            return self.even()
        counts = self._grid()[1]
        slots = np.concatenate([[0], np.cumsum(counts.astype(int))])
        return Sampling(self.elapsed, self.elapsed[-1] / slots[-1], int(slots[-1]) + 1, slots)

    def uneven(self) -> Sampling:
        """The times as they are."""
        if not self.is_even:
            self._check_precision()
        if np.count_nonzero(self._steps) < 3:
            raise _error(f"{self._name} has fewer than 4 distinct times. Check the column.")
        return Sampling(self.elapsed, self._mean_step, len(self.elapsed), regular=False)

    def _step(self, place: int, cadence: float) -> str:
        step, usual = (with_unit(x, self._unit) for x in (self._steps[place], cadence))
        return (
            f"the step from {self._rows(place, 'index', 'to')} is {step:.6g}, "
            f"against a cadence of {usual:.6g}"
        )

    def _rows(self, place: int, lead: str, link: str) -> str:
        first, second = self._row(place), self._row(place + 1)
        return f"`{lead} {first}|row={first}` {link} `{second}|row={second}`"

    def _check_precision(self) -> None:
        if self._rounding and self._rounding > self._tolerance * np.median(self._steps):
            raise _error(
                f"{self._name} is float32, which at this size rounds times to "
                f"{with_unit(self._rounding, self._unit):.3g}: they have lost their precision. "
                "Read them again as float64; converting now does not bring the digits back."
            )

    def _grid(self) -> tuple[float, Array]:
        self._check_precision()
        if self._shortest == 0:
            place = int(self._steps.argmin())
            raise _error(
                f"{self._name} has duplicate times, first at {self._rows(place, 'indices', 'and')}."
                " Average or drop the repeats, or pass `sampling='uneven'`."
            )
        cadence, counts = grid_steps(self._steps, self._tolerance)
        slots = counts.sum() + 1
        limit = min(MAX_POINTS, max(SPARSE_SLOTS, MAX_SPARSITY * len(self.elapsed)))
        # One step that makes the grid too long is a slip. Many long steps are the schedule.
        if slots <= limit or slots - counts.max() > limit or np.sort(counts)[-2] > 1e-3 * slots:
            self._check_on_grid(cadence, counts)
            if slots > limit:
                raise _error(
                    f"{self._name} is too sparse for a grid: {len(self.elapsed):,} samples need "
                    f"{slots:.3g} slots, above the limit. Pass `sampling='uneven'`."
                )
        else:
            raise _error(
                f"{self._name} needs a grid of {slots:.3g} slots for {len(self.elapsed):,} "
                f"samples, above the limit ({MAX_POINTS:,} slots; beyond {SPARSE_SLOTS:,}, one in "
                f"{MAX_SPARSITY} filled). The likely cause is a wrong time stamp: "
                f"{self._step(int(counts.argmax()), cadence)}. Correct it, or pass "
                "`sampling='uneven'`."
            )
        return cadence, counts

    def _check_on_grid(self, cadence: float, counts: Array) -> None:
        off = np.abs(self._steps / cadence - counts) > self._tolerance
        if off.any():
            raise _error(
                f"{self._name} is uneven: {self._step(int(off.argmax()), cadence)}, which is off "
                f"the grid by more than {self._tolerance:.2g} of a cadence. Pass "
                "`sampling='uneven'`, or raise `tolerance` if the time stamps are only rounded."
            )


def _error(template: str) -> ValueError:
    return ValueError(Message(template))


def misplaced(times: Array, unit: u.UnitBase | None, tolerance: float) -> Message | None:
    """Blame the one row that breaks the order of a grid, and leaves its own slot empty."""
    steps = np.diff(times.astype(float))
    if np.count_nonzero(steps < 0) != 1 or not (cadence := np.nanmedian(steps)) > 0:
        return None
    reach = (tolerance + _ROUNDING) * cadence
    if np.mean(np.abs(steps - cadence) <= reach) < 0.8:
        return None
    back = int(np.argmax(steps < 0))
    for row in {back, back + 1} - {0, len(steps)}:
        shift = steps[row - 1] - cadence
        if abs(steps[row - 1] + steps[row] - 2 * cadence) <= reach < abs(shift):
            return Message(
                f"`t` at {at_row(row)} is {with_unit(abs(shift), unit):.6g} "
                f"{'late' if shift > 0 else 'early'}, to judge by the rows on both sides: a wrong "
                "time stamp. Correct it, or remove the row."
            )
    return None

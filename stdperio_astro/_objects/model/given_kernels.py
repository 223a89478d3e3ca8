"""The caller's celerite2 terms, as the damped cosines that they are made of."""

from collections.abc import Iterable
from typing import Any, Protocol, runtime_checkable

import numpy as np

from ..._numerics.runtime.arrays import Array

#: The complex rates, in a day, and the complex variances, whose real parts add up to 1.
Poles = tuple[Array, Array]


@runtime_checkable
class Kernel(Protocol):
    """A term of ``celerite2.terms``."""

    def get_coefficients(self) -> tuple[Array, ...]:
        """Those of its real and its complex parts."""

    def get_psd(self, omega: Array) -> Array:
        """Its spectrum at angular frequencies."""


def poles_of(kernels: Any) -> tuple[tuple[Kernel, ...], list[Poles]]:
    """One term or several, and the poles of each."""
    listed = tuple(kernels) if isinstance(kernels, Iterable) else (kernels,)
    return listed, [_poles(f"kernels[{index}]", each) for index, each in enumerate(listed)]


def _poles(name: str, kernel: Any) -> Poles:
    if not isinstance(kernel, Kernel):
        raise TypeError(
            f"{name} is {kernel!r}. Give terms of celerite2.terms, such as "
            "SHOTerm(sigma=1, rho=12, tau=40), with their times in days."
        )
    if hasattr(kernel, "delta"):
        raise ValueError(f"{name} is a TermConvolution, which is not supported. Give its own term.")
    real, decay, a, b, c, d = kernel.get_coefficients()
    rates, variances = np.append(decay, c + 1j * d), np.append(real, a + 1j * b)
    valid = np.isfinite([rates, variances]).all() and (rates.real > 0).all()
    if valid and (total := variances.real.sum()) > 0:
        sizes = np.abs(rates)
        omega = np.append(np.geomspace(sizes.min() / 100, sizes.max() * 100, 2000), rates.imag)
        spectrum = kernel.get_psd(np.abs(omega))
        if spectrum.min() > -1e-9 * spectrum.max():
            return rates, variances / total
    raise ValueError(
        f"{name} is no covariance that decays: its variance or its spectrum is not positive, or a "
        "rate of decay is not. Check its parameters."
    )

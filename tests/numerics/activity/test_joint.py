"""The joint likelihood and its predictions, against dense algebra on a kernel written out here."""

import numpy as np
import pytest

from stdperio_astro._numerics.activity.joint import Joint, PeriodPrior, Series, of_series, priors
from stdperio_astro._numerics.activity.scoring import Climb, highest

PERIOD = PeriodPrior(9.0, 0.5)


def kernel(latent, lag):
    def overdamped(longer, shorter):
        both = longer * np.exp(-np.abs(lag) / longer) - shorter * np.exp(-np.abs(lag) / shorter)
        return both / (longer - shorter)

    waves = sum(
        w * np.cos(2 * np.pi * h * lag / latent.period) for h, w in enumerate(latent.weights)
    )
    zeroth = latent.weights[0]
    return zeroth * overdamped(*latent.aperiodic) + (waves - zeroth) * overdamped(*latent.envelope)


def shared(latent, lag, first, second, step=1e-4):
    """The covariance of two series of (a, b, c), with the slopes taken by differences."""
    before, now, after = (kernel(latent, lag + each) for each in (-step, 0, step))
    rms = np.sqrt(2 * (1 - kernel(latent, step))) / step
    slope, bend = (after - before) / 2 / step / rms, (after - 2 * now + before) / (step * rms) ** 2
    (a, b, c), (p, q, r) = first.T[:3, :, None], second.T[:3]
    cycle = c * r * np.exp(-np.abs(lag) / 30 / PERIOD.mean)
    return a * p * now + (b * p - a * q) * slope - b * q * bend + cycle


def made(seed, sizes=(25, 18, 25)):
    """Three series, of which two have the same times, with random coordinates."""
    rng = np.random.default_rng(seed)
    times = np.sort(rng.uniform(0, 80, max(sizes)))
    series = [
        Series(times[:n] + 0.3 * (i == 1), np.c_[np.ones(n), rng.normal(size=n)], 1.0, 0.01)
        for i, n in enumerate(sizes)
    ]
    mean, width = priors(len(series))
    return Joint(PERIOD, series), mean + 0.5 * width * rng.normal(size=len(mean))


def dense(joint, x):
    own, lag = of_series(x)[joint.number], joint.times[:, None] - joint.times
    slow = np.exp(2 * own[:, 4] - np.abs(lag) / PERIOD.mean / np.exp(own[:, 5]))
    slow *= joint.number[:, None] == joint.number
    return shared(PERIOD.latent(x), lag, own, own) + slow + np.diag(np.exp(2 * own[:, 3]) + 0.01)


@pytest.mark.parametrize("seed", range(4))
def test_the_likelihood_and_the_prediction_are_those_of_the_dense_covariance(seed):
    joint, x = made(seed)
    covariance, columns, y = dense(joint, x), joint.matrix[:, :-1], joint.matrix[:, -1]
    inverse = np.linalg.inv(covariance)
    normal = columns.T @ inverse @ columns
    left = y - columns @ np.linalg.solve(normal, columns.T @ inverse @ y)
    expected = (
        np.linalg.slogdet(covariance)[1] + np.linalg.slogdet(normal)[1] + left @ inverse @ left
    )
    assert joint.fit(x).log_likelihood == pytest.approx(-expected / 2, abs=0.02)

    times, asked = np.array([90.0, 3.3, joint.times[7], 1e4]), np.array([[0.7, -1.2, 0.3]] * 4)
    cross = shared(
        PERIOD.latent(x), times[:, None] - joint.times, asked, of_series(x)[joint.number]
    )
    found = joint.predict(x, times, *asked[0])
    for number, means in enumerate(found.means.T):
        assert means == pytest.approx(cross @ inverse @ (left * (joint.number == number)), abs=5e-3)
    variance = asked[0] @ asked[0] - np.sum(cross @ inverse * cross, axis=1)
    assert found.variance() == pytest.approx(variance, abs=5e-3)


def test_the_climb_ends_at_a_maximum_near_the_truth():
    joint, truth = made(5, (150, 150, 150))
    of_series(truth)[:, 3:5] = -2
    y = np.linalg.cholesky(dense(joint, truth)) @ np.random.default_rng(0).normal(size=450)
    joint.matrix[:, -1] = y
    best = highest([Climb(joint, truth)])
    errors = np.sqrt(np.linalg.inv(best.information).diagonal())
    assert best.value > Climb(joint, truth).value
    assert (np.abs(best.x - truth) < 4 * errors).all()
    steps = np.vstack([np.diag(errors), -np.diag(errors)])
    assert max(Climb(joint, best.x + step).value for step in steps) < best.value + 0.2

"""The process that velocities share with indicators, on stars that are built spot by spot."""

import json
from dataclasses import replace

import numpy as np
import pytest
from astropy import units as u
from campaign_trials import NOISES, SPEED, Data, process, quasi_periodic
from celerite2 import terms
from spotted_stars import active_star, spotted_star

from stdperio_astro import NoiseModel, Planet, PlanetSearch, StandardizedPeriodogram, plot
from stdperio_astro._front.cli import main
from stdperio_astro._numerics.activity.joint import Joint, of_series
from stdperio_astro._numerics.activity.scoring import Climb, highest
from stdperio_astro._numerics.activity.shared import _regressed, fit_jointly
from stdperio_astro._numerics.inference.density import Density
from stdperio_astro._numerics.inference.planned import Schedule, with_schedule
from stdperio_astro._numerics.orbits.activity import _velocities
from stdperio_astro._numerics.planets import rivals
from stdperio_astro._numerics.planets.significance import Significance

pytestmark = pytest.mark.filterwarnings("ignore::stdperio_astro.AssumptionWarning")

ROTATION = 25.0


def circular(period, conjunction=None):
    return Planet(period, conjunction, period_error=0, eccentricity="circular")


def sloped(seed, n=70, second=0.4, planet=(7.4, 3.0)):
    """The indicator shows a process of two harmonics, and the velocity its slope."""
    rng = np.random.default_rng(seed)
    t = np.sort(rng.choice(200, n, replace=False)) + rng.uniform(-0.1, 0.1, n)
    sizes = process(rng, np.r_[t, t + 0.01], lambda lag: np.exp(-((lag / 60) ** 2) / 2), 4)
    angle = 2 * np.pi * np.r_[t, t + 0.01] / ROTATION
    waves = [np.cos(angle), np.sin(angle), second * np.cos(2 * angle), second * np.sin(2 * angle)]
    g, later = np.split((sizes * waves).sum(axis=0), 2)
    y = 20 * (later - g) / 0.01 + planet[1] * np.sin(2 * np.pi * t / planet[0]) + rng.normal(size=n)
    return Data(t, y, np.ones(n), indicators={"S": 0.2 + 0.01 * (g + 0.1 * rng.normal(size=n))})


def error_of(found):
    return found.planets["semi_amplitude_error"][0].value


@pytest.fixture(scope="module")
def found():
    return sloped(0).planets(max_planets=1, minimum_period=2)


def test_the_slope_is_measured_and_reported(found):
    assert found.settings["shared_activity"]
    assert found.planets["period"][0] == pytest.approx(7.4, rel=0.01)
    assert abs(found.rotation_period - ROTATION) < 3 * found.rotation_period_error < 3
    velocity, indicator = found.shared_activity
    assert (velocity["series"], indicator["series"]) == ("velocity", "S")
    # Their vectors (a, b) are a quarter of a turn apart.
    turn = complex(velocity["a"], velocity["b"]) / complex(indicator["a"], indicator["b"])
    assert np.angle(turn) == pytest.approx(np.pi / 2, abs=0.25)
    assert indicator["rms"].value == pytest.approx(
        found.velocities["activity"].value.std(), rel=0.2
    )
    assert any("share one Gaussian process" in note for note in found.notes)


def test_the_parts_of_the_fit_agree(found):
    rows, far = found.velocities, [found.velocities["time"][-1] + 1e4]
    total = rows["offset"] + rows["orbits"] + rows["activity"] + rows["residual"]
    assert u.allclose(total, rows["value"])
    assert rows["residual"].value.std() < 1.3
    assert u.allclose(found.activity(rows["time"])["value"], rows["activity"], atol=0.3 * SPEED)
    assert found.activity(far)["error"][0] > 0.5 * rows["activity"].std()
    later = found.forecast(rows["time"][-1] + np.arange(1.0, 71))["semi_amplitude_error"][0]
    assert 0.5 < later.value / error_of(found) < 0.9
    assert found.compare()["bic"].argmin() == 0


@pytest.mark.parametrize("suffix", ["ecsv", "fits"])
def test_a_file_keeps_the_process(found, tmp_path, suffix):
    found.write(path := tmp_path / f"planets.{suffix}")
    again = PlanetSearch.read(path)
    assert u.allclose(again.velocities["activity"], found.velocities["activity"])
    assert again.rotation_period_error == pytest.approx(found.rotation_period_error)
    assert u.allclose(again.shared_activity["rms"], found.shared_activity["rms"])


def test_each_indicator_is_drawn_with_its_model(found):
    pytest.importorskip("matplotlib").use("agg")
    (ax,) = plot.indicators(found)
    (x, model), (t, values) = (line.get_data() for line in ax.lines)
    assert np.std(values - np.interp(t, x, model)) < 0.2 * values.std()
    with pytest.raises(ValueError, match="shared_activity=True"):
        plot.indicators(sloped(0, 30).planets({"shared_activity": False}, max_planets=0))


def test_the_posterior_is_that_of_the_joint_likelihood(found):
    """Its peak in the period and the coefficients is the fit's, and it gives the listed K."""
    density, rng = Density(found._system), np.random.default_rng(0)
    start = density.start(rng, 300)
    rows = np.hstack([start, (values := density(start, rng))[:, 1:]])
    (orbit,), _, noise = density.parameters(rows[np.argsort(-values[:, 0])[:60]])
    assert np.median(orbit.semi_amplitude) == pytest.approx(3, abs=3 * error_of(found))
    assert orbit.semi_amplitude.std() == pytest.approx(error_of(found), rel=0.5)
    x, best = density.noise.coordinates(noise), start[[values[:, 0].argmax()]]
    assert x[:, :3].std(axis=0).all() and of_series(x)[..., :2].std(axis=0).all()
    best[0, -1] *= -1  # The velocities' b.
    assert density(best, rng)[0, 0] < values[:, 0].max() - 20


def test_an_orbit_is_also_judged_in_the_process_that_is_fitted_without_it(found):
    system = found._whole
    contest = Significance(system, found._grid).contest(system, 0)
    assert rivals.refitted_activity in rivals.RIVALS
    assert rivals.refitted_activity(contest) < contest.power(contest.null.noise())


def test_a_planet_near_the_rotation_period_is_within_reach():
    data, options = sloped(1, 100, planet=(23.5, 8.0)), {"max_planets": 1, "minimum_period": 5}
    assert data.planets(**options).planets["period"] == pytest.approx([23.5], rel=0.03)
    assert not len(data.planets({"shared_activity": False}, **options).planets)


def test_half_the_rotation_period_is_not_taken_for_it():
    data = sloped(2, 100, second=3, planet=(7.4, 0))
    period = replace(data, y=data.y / 4).periodogram().rotation_period
    assert period == pytest.approx(ROTATION, rel=0.05)


def test_a_planet_cannot_double_the_rotation_period():
    data = sloped(3, 70, second=0, planet=(2 * ROTATION, 15.0))
    noisy = data.indicators["S"] + 0.005 * np.random.default_rng(0).normal(size=70)
    found = replace(data, indicators={"S": noisy}).planets({"shared_activity": True}, max_planets=0)
    assert found.rotation_period == pytest.approx(ROTATION, rel=0.05)


def test_bad_indicator_values_cost_no_velocity():
    data = sloped(0)
    values = data.indicators["S"].copy()
    values[::6], values[[3, 40]] = np.nan, [0.26, 1e6]
    fit = replace(data, indicators={"S": values}).periodogram().fit_planets([circular(7.4)])
    assert fit.settings["shared_activity"] and not len(fit.outliers)
    assert len(fit.velocities) == 70 and error_of(fit) < 0.35
    assert np.nanmax(values) == 1e6


@pytest.mark.parametrize("kind", ["noise", "other spots"])
def test_indicators_that_do_not_follow_the_velocities_change_nothing(kind):
    data = spotted_star(np.random.default_rng(0), 60, kind)[0]
    auto, plain = (data.periodogram(shared_activity=x).autopower()[1] for x in ("auto", False))
    assert np.array_equal(auto, plain)


def test_an_error_makes_the_rotation_period_a_prior():
    data = NOISES["Spots, period given *"].draw(np.random.default_rng(0), 80)
    models = [replace(data, rotation=x).periodogram(rotation_period_error=2) for x in (23.5, 26.5)]
    for sp in models:
        assert abs(sp.rotation_period - ROTATION) < 3 * sp.rotation_period_error < 2
        assert not len(sp.shared_activity)
    fixed = replace(sloped(0), rotation=24.0).periodogram()
    assert (fixed.rotation_period, fixed.rotation_period_error) == (pytest.approx(24), 0)


def test_given_kernels_are_celerite2s_own(tmp_path):
    kernel = terms.SHOTerm(sigma=2, rho=12, tau=30) + terms.RealTerm(a=1, c=0.2)
    rng, t = np.random.default_rng(0), np.sort(np.random.default_rng(1).uniform(0, 400, 200))
    data = Data(t, 3 * process(rng, t, kernel.get_value)[0] + rng.normal(size=200), np.ones(200))
    fit = data.planets({"activity": False, "kernels": [kernel]}, max_planets=0, trend=0)
    rms = dict(fit.noise_terms["term", "rms"].iterrows())
    assert set(rms) == {"errors", "jitter", "given kernel"}
    assert rms["given kernel"].value == pytest.approx(3 * 5**0.5, rel=0.25)
    shape = kernel.get_value(t[:, None] - t) / 5 * rms["given kernel"].value ** 2
    white = (1 + rms["jitter"].value ** 2) * np.eye(200)
    expected = shape @ np.linalg.solve(shape + white, data.y - fit.offsets["offset"][0].value)
    fit.write(path := tmp_path / "planets.ecsv")
    assert PlanetSearch.read(path).activity(t)["value"].value == pytest.approx(expected, abs=1e-5)


def _infrared_nights(fit):
    design = fit._whole.design
    like = np.full(9, design.members[:, 0].argmax())
    return Schedule(
        design.times[-1] + 1 + np.arange(9), np.ones(9), 0 * like, like, 0 * design.times
    )


def test_activity_may_differ_in_size_between_instruments():
    rng = np.random.default_rng(0)
    t, optical = np.sort(rng.uniform(0, 200, 80)), rng.random(80) < 0.5
    y = np.where(optical, 12, 2) * process(rng, t, quasi_periodic(1, 60))[0] + rng.normal(size=80)
    data = Data(t, y, np.ones(80), np.where(optical, "optical", "infrared"), rotation=ROTATION)
    fit = data.planets(max_planets=0)
    (note,) = (each for each in fit.notes if "differs in size" in each)
    assert float(note.split("infrared ")[1].split(",")[0]) == pytest.approx(1 / 6, rel=0.4)
    assert fit.diagnosis.ok
    whole, _ = with_schedule(fit._whole, _infrared_nights(fit))
    assert whole.noise().chi_squared == pytest.approx(fit._whole.noise().chi_squared, rel=0.01)
    even = replace(data, y=6 * process(rng, t, quasi_periodic(1, 60))[0] + rng.normal(size=80))
    assert "differs in size" not in " ".join(even.planets(max_planets=0).notes)


@pytest.mark.parametrize("activity", [True, False])
def test_two_arms_weigh_a_planet_as_their_mean_does(activity):
    rng = np.random.default_rng(0)
    t = np.sort(rng.choice(250, 35, replace=False)) + rng.uniform(-0.1, 0.1, 35)
    arms = 4 * np.sin(2 * np.pi * t / 5.3) + rng.normal(0, 2.5, 35) + rng.normal(0, 0.6, (2, 35))
    both = Data(np.r_[t, t + 1e-4], arms.ravel(), np.full(70, 0.6), np.repeat(["red", "blue"], 35))
    mean = Data(t, arms.mean(axis=0), np.full(35, 0.424))
    fits = (x.periodogram(activity=activity).fit_planets([circular(5.3)]) for x in (both, mean))
    assert error_of(next(fits)) == pytest.approx(error_of(next(fits)), rel=0.1)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"shared_activity": "yes"}, "Give 'auto', True or False"),
        ({"shared_activity": True, "activity": False}, "Omit one"),
        ({"rotation_period_error": 1}, "Give rotation_period too"),
        ({"rotation_period": 9, "rotation_period_error": -1}, "from zero to below half"),
        ({"rotation_period": 9 * u.day, "rotation_period_error": 1 * u.m}, "unit"),
        ({"kernels": [np.exp]}, "terms of celerite2"),
        ({"kernels": terms.RealTerm(a=-1, c=1)}, "no covariance"),
        ({"kernels": terms.ComplexTerm(a=1, b=9, c=0.1, d=1)}, "no covariance"),
        ({"kernels": terms.TermConvolution(terms.RealTerm(a=1, c=1), 0.1)}, "its own term"),
    ],
)
def test_bad_options_name_the_remedy(options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        NoiseModel(**options)


def test_the_process_cannot_be_forced_without_indicators():
    with pytest.raises(ValueError, match="needs indicators"):
        replace(sloped(0), indicators={}).periodogram(shared_activity=True)


def test_the_command_offers_the_choice(tmp_path, capsys):
    data, path = sloped(0, 50), tmp_path / "star.csv"
    rows = np.c_[data.t + 2459000, data.y, data.dy, data.indicators["S"]]
    np.savetxt(path, rows, delimiter=",", header="bjd,rv [m/s],rv_err,s_index", comments="")
    line = ["search", str(path), "--max-planets", "0", "--rotation-period", "24d"]
    assert main([*line, "--rotation-period-error", "2d"]) == 0
    assert "Shared activity" in (text := capsys.readouterr().out) and "given prior" in text
    assert main([*line, "--no-shared-activity", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["shared_activity"] == []


def test_k2_100_is_weighed_as_well_as_published(data_folder):
    sp = active_star(data_folder, "k2-100").periodogram()
    fit = sp.fit_planets([circular(1.6739038, 2457140.71934)])
    assert abs(fit.planets["semi_amplitude"][0].value - 10.6) < 2 * error_of(fit) < 6.8


def test_the_unit_of_the_velocities_changes_no_prediction(found):
    data = sloped(0)
    small = replace(data, y=1000 * data.y, dy=1000 * data.dy).periodogram(u.mm / u.s)
    other = small.find_planets(max_planets=1, minimum_period=2)
    assert u.allclose(other.shared_activity["rms"], found.shared_activity["rms"], rtol=1e-3)
    assert u.allclose(
        *(x.activity(data.t + 0.5)["value"] for x in (found, other)), atol=0.01 * SPEED
    )


def test_the_limits_at_a_harmonic_are_those_of_the_plain_model():
    """With the process held as fitted, both would promise a planet that the search loses."""
    data, options = sloped(1, 60, planet=(7.4, 0)), {"maximum_frequency": 0.3}
    shared, plain = (data.periodogram(shared_activity=x) for x in ("auto", False))
    limits = [x.detectable_amplitude([1 / 12.5, 1 / 17], **options).value for x in (shared, plain)]
    assert limits[0][0] == pytest.approx(limits[1][0], rel=0.15)
    assert limits[0][1] < 0.7 * limits[1][1]
    assert shared.detection_probability(6 * SPEED, 1 / 12.5, **options) < 0.3
    fit = shared.find_planets(max_planets=0, minimum_period=3)
    assert fit.completeness([12.5], [6] * SPEED)["detection_probability"].item() < 0.3


def test_the_white_alternative_has_no_shared_process(found):
    plain = sloped(0).periodogram(shared_activity=False).fit_planets([Planet(7.4)])
    assert found.compare()["bic"][-1] == pytest.approx(plain.compare()["bic"][-1], abs=10)


def test_a_quiet_star_gets_its_whole_rotation_period_too():
    data = sloped(9, 60, second=4)
    sp = replace(data, y=np.random.default_rng(0).normal(size=60)).periodogram()
    assert not len(sp.shared_activity) and sp.rotation_period == pytest.approx(ROTATION, rel=0.05)


def test_detect_flags_slow_noise_beside_a_shared_process():
    assert sloped(2, 50, planet=(200, 25)).periodogram().detect().peaks["flags"][0] == "slow_noise"


def test_spots_of_an_unknown_period_are_no_planet(monkeypatch):
    data, rotation = spotted_star(np.random.default_rng(0), 100)
    data, options = replace(data, indicators=None), {"minimum_period": 2, "max_planets": 1}
    found = data.planets(**options)
    assert not len(found.planets)
    assert "does not keep its phase, as spots give" in " ".join(str(found).split())
    monkeypatch.delitem(rivals.RIVALS, rivals.unknown_rotation)
    assert data.planets(**options).planets["period"] == pytest.approx([rotation], rel=0.1)


@pytest.mark.parametrize(
    ("spots", "size", "other", "is_rival"),
    [((2, 0), 3, 0, True), ((3, 1.5), 3, 0, True), ((0, 0), 3, 3, False), ((0.4, 0), 0, 0, False)],
)
def test_spots_are_a_rival_only_with_a_clear_line_at_the_orbit(spots, size, other, is_rival):
    """Spots turn in 20 d, or else there is a second planet at half the period."""
    rng = np.random.default_rng(0)
    t = np.sort(rng.uniform(0, 300, 150))
    sizes = process(rng, t, lambda lag: np.exp(-((lag / 40) ** 2) / 2), 4)
    waves = np.exp(2j * np.pi * np.outer([1, 2], t) / 20)
    y = (spots @ ((sizes[:2] + 1j * sizes[2:]) * waves)).real + rng.normal(size=len(t))
    h = 2 if spots[1] else 1
    y += size * waves[h - 1].real + other * waves[1].imag
    found = Data(t, y, np.ones(len(t))).periodogram().fit_planets([circular(20 / h)])
    system = found._whole.changed([replace(found._whole.orbits[0], known=False, stated=None)])
    contest = Significance(system, found._grid).contest(system, 0)
    assert (rivals.unknown_rotation(contest) is not None) == is_rival


def test_a_process_that_the_velocities_do_not_share_is_refused():
    data = sloped(0, 100)
    other = process(np.random.default_rng(1), data.t, quasi_periodic(2.5, 60))[0]
    found = replace(data, indicators={"S": other}).periodogram().fit_planets([circular(7.4)])
    assert found.rotation_period == pytest.approx(ROTATION, rel=0.1)
    assert not found.settings["shared_activity"]


def test_the_spots_are_least_known_where_the_indicator_is_missing():
    data = sloped(0, 100)
    missing = (data.t > 80) & (data.t < 120)
    data = replace(data, indicators={"S": np.where(missing, np.nan, data.indicators["S"])})
    star = data.periodogram().fit_planets([circular(7.4)])._whole.design.star
    variance = star.shared.kernel().variance
    assert np.median(variance[missing]) > 3 * np.median(variance[~missing])


def test_the_joint_fit_also_starts_with_the_indicator_as_the_slope():
    system = spotted_star(np.random.default_rng(2), 100)[0].planets(max_planets=0)._whole
    tracers = system.design.star.tracers
    guess = tracers.guesses()[0]
    series = [*tracers.indicators, _velocities(system, guess.period.mean)]
    joint = Joint(guess.period, series)
    direct = highest([Climb(joint, _regressed(guess, series))])
    assert Climb(joint, fit_jointly([guess], series).x).value > direct.value + 2


def test_a_wide_prior_is_searched_from_several_starts():
    options = {"rotation_period": 17, "rotation_period_error": 4}
    data = sloped(0, 100, second=1)
    sp = StandardizedPeriodogram(
        data.t, data.y, data.dy, training=NoiseModel(**options), indicators=data.indicators
    )
    assert sp.fit_planets([circular(7.4)]).rotation_period == pytest.approx(ROTATION, rel=0.03)


def test_a_noisy_instrument_has_less_weight_in_the_joint_fit():
    data, noisy = sloped(0, 100), np.arange(100) % 3 == 0
    data = replace(data, instrument=noisy * 1).plus(
        8 * noisy * np.random.default_rng(1).normal(size=100)
    )
    system = data.periodogram().fit_planets([circular(7.4)])._whole
    errors = _velocities(system, system.design.rotation.period).errors
    assert errors[noisy].min() > 10 * errors[~noisy].max()

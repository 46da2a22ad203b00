"""The exact engine when ξ or σ is learned, and the vanilla horseshoes built on it."""

import numpy as np
import pytest
from oracle import on_a_fixed_grid
from scipy.special import softmax

import fahs_nb as fn
from fahs_nb.inference.exact.unknown_scales import Sizes

SMALL = 3 * fn.simulate(40, 0.2, seed=4).z


@pytest.mark.parametrize(
    ("xi", "sigma"), [(0.05, "jeffreys"), ("half-cauchy", 2.5), ("half-cauchy", "jeffreys")], ids=str
)
def test_all_summaries_match_a_brute_force_grid(xi, sigma):
    both = isinstance(xi, str) and isinstance(sigma, str)
    log_sigma = np.arange(-14 if both else -1, 3.6, 0.09) if sigma == "jeffreys" else np.log([sigma])
    log_xi = np.arange(-16, 15, 0.35) if xi == "half-cauchy" else np.log([xi])
    z = SMALL[:16] if both else SMALL
    truth, fitted = on_a_fixed_grid(z, log_sigma, log_xi), fn.posterior(z, xi, sigma=sigma)
    if both:  # ξ has no mean along the ridge σ → 0, and with so few tests the result says so
        del truth["xi"]
        assert "mean of ξ is unreliable" in fitted.notes[-1]
    for name, value in truth.items():
        ours = getattr(fitted, name)[:3] if name == "sign_error" else getattr(fitted, name)
        np.testing.assert_allclose(ours, value, rtol=1e-4 if both else 1e-6, err_msg=name)


@pytest.mark.parametrize(
    ("z", "xi"),
    [
        (fn.simulate(2000, 0.5, design="section4", seed=0).z, 1e-4),
        (np.random.default_rng(0).standard_normal(1000) * np.repeat([1, 300], [150, 850]), 5.0),
        (np.random.default_rng(0).standard_normal(600) * np.repeat([1, 9], [405, 195]), 3e-3),
        (1e-6 * fn.simulate(1000, 0.1, seed=0).z, 0.1),
    ],
    ids=["dense", "few nulls", "two explanations", "tiny units"],
)
@pytest.mark.parametrize("prior", ["horseshoe", "regularized-horseshoe"])
def test_the_search_finds_sigma_wherever_it_is(z, xi, prior):
    def scan(log_sigma):
        return np.array(
            [fn.posterior(z, xi, sigma=s, prior=prior).log_marginal.sum() for s in np.exp(log_sigma)]
        )

    wide = np.log(np.median(np.abs(z))) + np.arange(-7, 3, 0.2)
    heights = scan(wide)
    near = wide[heights > heights.max() - 60]
    fine = np.arange(near.min() - 0.3, near.max() + 0.3, 0.015)
    expected = softmax(scan(fine)) @ np.exp(2 * fine)
    assert fn.posterior(z, xi, sigma="jeffreys", prior=prior).sigma2 == pytest.approx(
        expected, rel=1e-7, abs=0
    )


def test_pure_noise_gives_xi_a_long_left_tail_that_is_integrated():
    z = np.random.default_rng(1).standard_normal(3000)
    log_xi = np.arange(-26, 0, 0.2)
    chance = softmax(
        [fn.posterior(z, xi).log_marginal.sum() - np.log(np.cosh(np.log(xi))) for xi in np.exp(log_xi)]
    )
    assert fn.posterior(z, "half-cauchy").xi == pytest.approx(chance @ np.exp(log_xi), rel=1e-6)


def test_a_needle_posterior_from_many_tests_recovers_the_scales_that_made_them():
    rng, m = np.random.default_rng(0), 400_000
    z = 1.7 * np.hypot(1, 0.2 * rng.standard_cauchy(m)) * rng.standard_normal(m)
    fitted = fn.posterior(z, "half-cauchy", sigma="jeffreys")
    scales = fitted._scales
    sd_of_xi = np.sqrt(scales.chance.sum(axis=0) @ (scales.xi - fitted.xi) ** 2)
    sd_of_sigma2 = np.sqrt(
        scales.chance.sum(axis=1) @ ((scales.unit * scales.sigma) ** 2 - fitted.sigma2) ** 2
    )
    assert abs(fitted.xi - 0.2) < 4 * sd_of_xi < 0.01
    assert abs(fitted.sigma2 - 1.7**2) < 4 * sd_of_sigma2 < 0.05


def test_intervals_average_over_sigma():
    fitted = fn.posterior(SMALL, 0.05, sigma="jeffreys")
    j = int(np.argmin(np.abs(fitted.sign_error - 0.1)))
    lower, upper = fitted.interval(1 - 2 * fitted.sign_error[j])  # this interval must end at zero
    assert min(abs(lower[j]), abs(upper[j])) < 1e-6 and upper[j] - lower[j] > 1


def test_the_threshold_is_where_the_averaged_weight_is_one_half():
    fitted = fn.posterior(SMALL, "half-cauchy", sigma="jeffreys")
    assert fitted.weight_at([fitted.threshold])[0] == pytest.approx(0.5, abs=1e-9)


def test_mostly_exact_zeros_cannot_give_sigma():
    with pytest.raises(fn.AssumptionError, match="exactly 0"):
        fn.ebhs([0, 0, 0, 1.2, -3])


def test_scores_rounded_to_whole_numbers_cannot_give_both_scales():
    with pytest.raises(fn.AssumptionError, match="of the 60 z-scores are exactly 0"):
        fn.fbhs(fn.simulate(60, 0.1, seed=1).z.round())


def test_a_thin_ridge_towards_zero_noise_is_integrated():
    rng = np.random.default_rng(0)
    z = rng.standard_normal(300) * rng.standard_cauchy(300)  # the horseshoe itself, with no noise added
    log_sigma, log_product = np.arange(-20, 1, 0.25), np.arange(-1.2, 0.9, 0.06)  # σξ is what the data fix
    log_p = np.empty((log_sigma.size, log_product.size))
    eta = np.exp(np.arange(-30, 16, 0.25))
    for i, s in enumerate(log_sigma):
        for k, t in enumerate(log_product):
            variance = np.exp(2 * s) + np.exp(2 * t) * eta**2
            density = np.exp(-(z[:, None] ** 2) / (2 * variance)) @ (eta / (1 + eta**2) / np.sqrt(variance))
            log_p[i, k] = np.log(density).sum() - np.log(np.cosh(t - s))
    expected = softmax(log_p).sum(axis=1) @ np.exp(2 * log_sigma)
    assert fn.posterior(z, "half-cauchy", sigma="jeffreys").sigma2 == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.filterwarnings("ignore:The fitted model takes every test")
def test_dense_correlated_data_get_an_answer(seed):
    data = fn.simulate(10_000, 0.5, design="section4", rho=0.3, seed=seed)
    assert fn.fbhs(data.z).rejected[np.abs(data.z) > 8].all()


def test_one_test_has_infinite_variance_under_jeffreys_and_says_so():
    fitted = fn.posterior([2.0], 0.1, sigma="jeffreys")
    # One test cannot tell signal from noise, so the weight keeps its prior mean, ξ/(1 + ξ).
    assert fitted.weight[0] == pytest.approx(0.1 / 1.1, rel=1e-7)
    assert fitted.sigma2 == fitted.sd[0] == np.inf and "infinite" in fitted.notes[0]


def test_the_best_fitting_xi_matches_r(reference):
    for row in reference("r_summary.csv").itertuples():  # HS.MMLE(z, 1), whose optimiser stops at about 1e-4
        assert fn.ebhs(reference(row.file).z).xi == pytest.approx(row.mmle, abs=2e-4)


@pytest.mark.parametrize("procedure", [fn.ebhs, fn.fbhs, fn.m_fahs, fn.e_fahs])
def test_the_engines_decide_alike_except_within_monte_carlo_error(procedure):
    z = 2 * fn.simulate(300, 0.1, seed=2).z
    exact, sampled = procedure(z, sigma=2), procedure(z, sigma=2, engine="gibbs", seed=0)
    differ = exact.rejected != sampled.rejected
    assert exact.n_rejected > 15 and isinstance(sampled.posterior, fn.GibbsPosterior)
    assert np.all(np.abs(exact.posterior.weight - 0.5)[differ] < 4 * sampled.posterior.weight_mcse[differ])


def test_fbhs_warns_when_its_threshold_falls_to_zero():
    with pytest.warns(fn.FahsWarning, match="every test for a signal"):
        result = fn.fbhs(np.random.default_rng(1).normal(0, 20, 500), sigma=1.0)
    assert (result.threshold, result.n_rejected) == (0, 500)


def test_a_long_list_is_compressed_in_slabs_that_lose_no_test():
    z = np.random.default_rng(0).standard_t(2, 2**20 + 7)
    sizes = Sizes(z)
    for unit in 1.0, 0.3:
        points, counts = sizes.points(unit)
        assert counts @ np.log1p(points**2) == pytest.approx(np.log1p((z / unit) ** 2).sum(), rel=1e-11)

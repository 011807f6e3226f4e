"""Marginal data densities against closed forms and brute force."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import logsumexp

from hlwlib import InputError, shadow
from hlwlib.shadow import Model, Priors, evidence
from hlwlib.shadow.evidence import _comparison
from hlwlib.shadow.evidence._parameters import Layout
from hlwlib.statespace._marginal import bridge_sampling, harmonic_means
from scripts.bench._textbook import textbook
from tests.shadow.evidence.helpers import TIGHT, example_rng, parameters, simulated

pytestmark = pytest.mark.filterwarnings("ignore::hlwlib.EstimationWarning")


class Regression:
    """y = X b + s e, with b ~ N(0, s² I) and s² ~ IG(3, 2). Theta is (b, ln s²)."""

    def __init__(self, noise, seed):
        rng = example_rng(0)
        self.X = X = rng.standard_normal((40, 6))
        self.y = y = X @ rng.standard_normal(6) + rng.standard_normal(40)
        shape = 2 / 3 * (np.eye(40) + X @ X.T)
        self.exact = stats.multivariate_t.logpdf(y, np.zeros(40), shape, df=6)
        self.noise, self.rng = noise, np.random.default_rng(seed)
        V = np.linalg.inv(np.eye(6) + X.T @ X)
        b = V @ X.T @ y
        s2 = (2 + (y @ y - y @ X @ b) / 2) / self.rng.gamma(23, size=(6000, 1))
        slopes = b + np.sqrt(s2) * self.rng.multivariate_normal(0 * b, V, 6000)
        self.draws = np.hstack([slopes, np.log(s2)]).reshape(2, 3000, 7)

    def log_prior(self, theta):
        s2 = np.exp(theta[:, 6:])
        variance = stats.invgamma.logpdf(s2[:, 0], 3, scale=2) + theta[:, 6]
        return stats.norm.logpdf(theta[:, :6], 0, np.sqrt(s2)).sum(axis=1) + variance

    def loglikes(self, theta, positions):
        fitted, sd = theta[:, :6] @ self.X.T, np.exp(theta[:, 6:] / 2)
        # Log-normal noise, as an ordinary or a conditional filter would have it.
        shift = self.noise**2 / 2 * (-1 if positions is None else 1)
        noise = self.rng.normal(shift, self.noise, len(theta))
        return stats.norm.logpdf(self.y, fitted, sd).sum(axis=1) + noise

    def run(self, method, size=1000):
        return method(self.draws, self.log_prior, self.loglikes, size, self.rng)


def test_every_method_matches_a_conjugate_closed_form():
    model = Regression(noise=0, seed=1)
    estimates = model.run(bridge_sampling, 2000)[0] | model.run(harmonic_means, 2000)
    assert len(estimates) == 7
    for estimate in estimates.values():
        assert estimate.error < 0.06
        assert estimate.value == pytest.approx(model.exact, abs=4 * estimate.error)


@pytest.mark.parametrize("noise", [0, 3])
def test_the_bridge_has_the_error_that_it_states(noise):
    models = [Regression(noise, seed) for seed in range(120)]
    bridges = [model.run(bridge_sampling)[0]["bridge"] for model in models]
    z = np.array([(b.value - models[0].exact) / b.error for b in bridges])
    assert max(b.error for b in bridges) < 0.15
    # Both ranges are more than four standard errors wide on each side.
    assert abs(z.mean()) < 0.4
    assert 0.7 < z.std() < 1.3


def test_noise_pulls_the_harmonic_mean_down_by_its_variance():
    models = [Regression(noise=1.0, seed=seed) for seed in range(5)]
    # Each has a standard error of 0.03.
    errors = [m.run(harmonic_means, 3000)[0.9].value - m.exact for m in models]
    assert np.mean(errors) == pytest.approx(-1, abs=0.1)


def half_normal(draws, evaluations, seed):
    """A half-normal prior and a flat likelihood: the marginal likelihood is one."""
    rng = np.random.default_rng(seed)

    def log_prior(theta):
        return stats.halfnorm.logpdf(theta).sum(axis=1)

    chains = np.abs(rng.standard_normal((2, draws, 2)))
    return chains, log_prior, lambda theta, _: np.zeros(len(theta)), evaluations, rng


def test_a_prior_with_an_edge_is_allowed_for():
    arguments = half_normal(20_000, 12_000, seed=0)
    for estimate in (
        bridge_sampling(*arguments)[0] | harmonic_means(*arguments)
    ).values():
        assert estimate.value == pytest.approx(0, abs=4 * estimate.error)
        assert estimate.error < 0.03


def test_the_error_counts_the_share_of_proposals_beyond_an_edge():
    trials = 1000
    runs = [bridge_sampling(*half_normal(750, 500, x))[0] for x in range(trials)]
    means = [run["conditional_harmonic"] for run in runs]
    z = np.array([mean.value / mean.error for mean in means])
    assert z.std() == pytest.approx(1, abs=5 / np.sqrt(2 * trials))


def prior_draws(model, n, size, rng):
    """Draw every parameter from its prior with SciPy, rejecting what is ruled out."""
    priors, sd = model.priors, model.coefficient_sd(n)
    F = rng.normal(0, sd, (3 * size, *sd.shape))
    companion = np.tile(np.eye(sd.shape[1], k=-n), (3 * size, 1, 1))
    companion[:, :n] = F
    stable = np.abs(np.linalg.eigvals(companion)).max(axis=1) < 0.999
    mean, spread = priors.vol_persistence[0], priors.vol_persistence[1] ** 0.5
    rho = stats.truncnorm(
        (-0.999 - mean) / spread, (0.999 - mean) / spread, mean, spread
    )
    mu = stats.norm(priors.vol_mean[0], priors.vol_mean[1] ** 0.5)

    def wishart(scale, extra):
        return stats.invwishart(n + extra, scale * np.eye(n))

    def gamma(S, nu):
        return stats.invgamma(nu / 2, scale=S / 2)

    laws = {
        "gap_vol_covariance": wishart(*priors.gap_vol_covariance),
        "gap_covariance": wishart(
            n * priors.gap_covariance[0], priors.gap_covariance[1]
        ),
    }
    for name in ("gap", *model.components):
        laws |= {f"{name}_vol_mean": mu, f"{name}_vol_persistence": rho}
    for name in model.components:
        laws[f"{name}_vol_variance"] = gamma(*priors.vol_variance)
        laws[f"{name}_variance"] = gamma(*getattr(priors, f"{name}_variance"))
    draws = {
        name: law.rvs(
            (size, n) if name in ("gap_vol_mean", "gap_vol_persistence") else size,
            random_state=rng,
        )
        for name, law in laws.items()
    }
    B = np.eye(n) + np.tril(
        rng.normal(0, priors.impact_variance**0.5, (size, n, n)), -1
    )
    return (
        draws | {"var_coefficients": F[stable][:size], "impact": B},
        laws,
        stable.mean(),
    )


@pytest.mark.parametrize(
    ("variant", "d"), [("baseline", 124), ("trend_sv", 126), ("constant_variance", 95)]
)
def test_the_prior_is_scipys_with_a_numerical_jacobian(variant, d):
    model = Model(variant=variant)
    layout = Layout(model, 6)
    draws, laws, stable = prior_draws(model, 6, 5000, np.random.default_rng(0))
    # The share has a standard error of 0.004, and its logarithm one of 0.006.
    assert stable == pytest.approx(0.63, abs=0.02)
    theta = layout.pack(draws)[:1]
    assert theta.shape == (1, d)
    values = {name: value[0] for name, value in layout.unpack(theta).items()}
    for name, value in values.items():
        np.testing.assert_allclose(value, draws[name][0], atol=1e-12)

    def natural(free):
        """Map unbounded coordinates to the entries that SciPy's densities are for."""
        named = layout.unpack(layout.bounded(free)[0])
        return np.hstack(
            [
                v.reshape(len(free), -1)[:, layout._entries(k).ravel()]
                for k, v in named.items()
            ]
        )

    free = layout.unbounded(theta)
    steps = 1e-6 * np.eye(d)
    jacobian = (natural(free + steps) - natural(free - steps)) / 2e-6
    expected = np.linalg.slogdet(jacobian)[1] - np.log(stable)
    expected += stats.norm.logpdf(
        values.pop("var_coefficients"), 0, model.coefficient_sd(6)
    ).sum()
    if "impact" in values:
        expected += stats.norm.logpdf(
            values.pop("impact")[np.tril_indices(6, -1)]
        ).sum()
    expected += sum(np.sum(laws[name].logpdf(value)) for name, value in values.items())
    actual = layout.log_prior(theta) + layout.bounded(free)[1]
    assert actual[0] == pytest.approx(expected, abs=0.03)  # two simulated shares differ
    assert layout.log_prior(np.vstack([3 * theta, -theta])).tolist() == [-np.inf] * 2


# Priors so informative that draws from them can integrate the likelihood.
INFORMATIVE = replace(
    TIGHT,
    own_lag_sd=0.3,
    impact_variance=0.05,
    vol_mean=(-1.7, 0.1),
    vol_persistence=(0.6, 0.02),
    gap_covariance=(2.0, 30.0),
    real_rate_trend_variance=(1.0, 20.0),
    inflation_trend_variance=(1.0, 20.0),
)


def brute_force(model, data, size):
    """Average, over the prior, the exact likelihood given the volatilities."""
    rng = np.random.default_rng(0)
    draws = prior_draws(model, 3, size, rng)[0]
    forms = [
        textbook(evidence.Parameters(model, {k: v[i] for k, v in draws.items()}), data)
        for i in range(size)
    ]
    A, G, m, P, mu, rho, root = (
        np.array([getattr(form, name) for form in forms])
        for name in ("A", "G", "mean", "cov", "mu", "rho", "vol_root")
    )
    h, total = mu, np.zeros(size)
    for z in data.to_numpy():
        h = (
            mu
            + rho * (h - mu)
            + np.einsum("nij,nj->ni", root, rng.standard_normal(h.shape))
        )
        m, P = (
            np.einsum("nij,nj->ni", A, m),
            A @ P @ A.mT + G * np.exp(h)[:, None] @ G.mT,
        )
        for value, c in zip(z, forms[0].C, strict=True):
            sd = np.sqrt(P @ c @ c)
            K, error = P @ c / sd[:, None], (value - m @ c) / sd
            if value == -9:  # the last observation of all, which is censored
                total += stats.norm.logcdf(model.bound_at(data.index)[-1], m @ c, sd)
            elif not np.isnan(value):
                total += stats.norm.logpdf(error) - np.log(sd)
                m, P = m + K * error[:, None], P - K[:, :, None] * K[:, None]
    level = logsumexp(total) - np.log(size)
    return level, np.exp(total - level).std() / np.sqrt(size)


@pytest.fixture(scope="module")
def tiny():
    data = simulated(parameters(3), 12, level=1.0)
    data.iloc[1:8] = np.nan  # few observations keep the brute force precise
    data.iloc[-1, 2] = -9
    return data


@pytest.mark.parametrize("variant", ["baseline", "trend_sv", "constant_variance"])
def test_the_whole_chain_matches_an_average_over_the_prior(variant, tiny):
    # The bound moves, and binds only in the last quarter.
    bound = pd.Series({"2000Q1": -5, "2002Q4": tiny["short_rate"][:-1].min() - 0.01})
    options = {
        "variant": variant,
        "yields": 0,
        "lags": 1,
        "priors": INFORMATIVE,
        "bound": bound,
    }
    expected, its_error = brute_force(Model(**options), tiny, 4000)
    posterior = shadow.sample(
        tiny, draws=3000, burn=200, chains=2, thin=1, n_jobs=1, **options
    )
    density = evidence.marginal_density(
        posterior, particles=100, evaluations=250, n_jobs=1
    )
    assert (tolerance := 4 * np.hypot(density.error, its_error)) < 0.3
    assert density.value == pytest.approx(expected, abs=tolerance)
    # Here the harmonic mean's terms are too skewed for its own error to be a guide.
    # A wrong constant or Jacobian in its weights would move it by several units.
    assert density.estimates.loc["harmonic_0.9", "value"] == pytest.approx(
        expected, abs=1
    )


QUICK = {
    **{"draws": 300, "burn": 50, "thin": 1, "particles": 20, "evaluations": 10},
    **{"yields": 0, "lags": 1, "harmonic": False, "n_jobs": 1},
}


def test_a_comparison_resumes_and_extends(tmp_path, monkeypatch):
    data = simulated(parameters(3), 20)
    variants = ["baseline", "constant_variance"]
    first = evidence.compare_models(
        data, variants, replications=1, folder=tmp_path, **QUICK
    )
    calls, replicate = [], _comparison._replicate
    monkeypatch.setattr(
        _comparison, "_replicate", lambda *a: calls.append(1) or replicate(*a)
    )
    both = evidence.compare_models(
        data, variants, replications=2, folder=tmp_path, **QUICK
    )
    assert len(calls) == 2
    pd.testing.assert_frame_equal(
        both.estimates.loc[first.estimates.index], first.estimates
    )
    assert (both.table()["sd"] > 0).all()
    assert "leads" in both.summary()
    assert len(both.plot().axes) == 2


def test_a_checkpoint_keeps_the_name_that_the_first_release_gave_it(tmp_path):
    data = shadow.load().loc["2000Q1":"2004Q4"].round(2)
    options = {"replications": 1, "folder": tmp_path, **QUICK}
    evidence.compare_models(data, "baseline", **options)
    assert [p.stem for p in tmp_path.iterdir()] == ["baseline-1-fce4e6b4127a7a33"]
    # A column with a moving bound makes another model, and so another checkpoint.
    moving = data.assign(bound=np.linspace(0.5, 1.2, 20))
    evidence.compare_models(moving, "baseline", **options)
    assert len(list(tmp_path.iterdir())) == 2


def test_a_ranking_is_clear_only_beyond_the_error():
    values = {"a": [10.0, 10.4, 9.6], "b": [9.7, 10.1, 9.3], "c": [5.0, 5.4, 4.6]}
    rows = {(v, r, "bridge"): x for v, xs in values.items() for r, x in enumerate(xs)}
    estimates = pd.Series(rows).rename_axis(["variant", "replication", "method"])
    comparison = evidence.Comparison(
        estimates.to_frame("value").assign(error=0.1), None, 0, []
    )
    table = comparison.table()
    assert table["clear"].to_dict() == {"a": False, "b": True, "c": False}
    assert table.loc["a", ["lead", "error"]].tolist() == pytest.approx(
        [0.3, 0.4 / 3**0.5]
    )
    with pytest.raises(InputError, match="method is one of bridge"):
        comparison.table("chib")


def test_what_cannot_be_scored_is_refused():
    data = simulated(parameters(4), 20)
    with pytest.raises(InputError, match=r"offset=0"):
        evidence.marginal_density(shadow.sample(data, draws=20, burn=0, chains=1))
    short = shadow.sample(data, draws=20, burn=0, chains=1, priors=Priors(offset=0))
    with pytest.raises(InputError, match="cannot be fitted to 20 draws"):
        evidence.marginal_density(short)
    with pytest.raises(InputError, match="must be a Posterior, not str"):
        evidence.marginal_density("posterior.npz")
    with pytest.raises(InputError, match="fewer series"):
        evidence.compare_models(data, ["baseline", "no_yields"])
    with pytest.raises(InputError, match="only once"):
        evidence.compare_models(data, ["baseline", "baseline"])

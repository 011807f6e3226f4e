"""Models as people type them, and what must not pass in silence."""

import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate

import hlwlib
from hlwlib import EstimationWarning, InputError, equations
from hlwlib._cli import main
from tests.equations.test_exact import frame

quiet = pytest.mark.filterwarnings("ignore::hlwlib.EstimationWarning")


@pytest.fixture(scope="module")
def us():
    return hlwlib.load("us")[:"2019Q4"]


@pytest.fixture
def case(shared, us):
    def fit(name):
        text = (shared / "cases" / "models" / f"{name}.txt").read_text()
        return equations.parse(text).fit(us)

    return fit


@quiet
def test_an_identity_and_a_constant_may_be_written_with_equals(case):
    fit = case("identity-with-equals")
    assert fit.loglike == pytest.approx(-540.561, abs=5e-4)
    assert fit.smoothed.rstar.iloc[-1] == pytest.approx(0.76, abs=5e-3)
    assert pickle.loads(pickle.dumps(fit)).loglike == fit.loglike
    assert case("constant-with-equals").loglike == pytest.approx(-301.853, abs=5e-4)


@quiet
def test_an_exact_fit_and_a_trend_without_drift_are_unusable(case):
    exact, stuck = case("fits-exactly"), case("no-drift")
    assert exact.grade == stuck.grade == "unusable"
    assert "fits exactly" in exact.verdict and "inflation_expectations" in exact.verdict
    assert "starting values" not in exact.summary()
    assert stuck.summary().startswith("The estimates of gap and trend have run away")
    assert "90% band" not in stuck.summary() and "drift" in stuck.verdict


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("capitals", ["column inflation, which differs only in its case"]),
        ("change-on-the-left", [":= inflation - inflation[-1]"]),
        ("other-habits", ["with #", "drop each ;", "level[-1]", "e1", "shock(s)"]),
    ],
)
def test_one_message_gives_each_remedy(case, shared, capsys, name, words):
    with pytest.raises(InputError) as error:
        case(name)
    path = shared / "cases" / "models" / f"{name}.txt"
    assert main(["estimate", "us", "--end", "2019Q4", "--model", str(path)]) == 2
    for message in (str(error.value), capsys.readouterr().err):
        assert all(word in message for word in words), message


@pytest.mark.parametrize("name", ["hlw", "mnz", "drifting_is", "stationary_z"])
def test_every_definition_of_a_shelf_model_may_have_equals(us, name):
    model = equations.shelf(name)
    right, typed = model.at(us), equations.parse(model.text.replace(":=", "=")).at(us)
    assert typed.loglike == pytest.approx(right.loglike, abs=1e-8)
    assert_allclose(typed.smoothed[list(right.smoothed)], right.smoothed, atol=1e-7)


def test_an_equation_of_constants_that_was_a_series_stays_one():
    data = frame(y=[1.0, 2, 3, 1])
    fit = equations.parse("y = 2*level[-1] + shock(1)\nlevel = m\nm ~ free(3)").at(data)
    assert_allclose(fit.smoothed.level, 3)
    model = equations.parse("y = b*y[-1] + shock(s)\nb = 1 - a\na = 0.2\ns = 2")
    same = equations.parse("y = 0.5*y[-1] + shock(2)")
    assert model.edit("a = 0.5").loglike(data) == same.loglike(data)


@quiet
def test_a_folder_of_format_3_keeps_the_numbers_of_its_identity(tmp_path):
    """Its identity had diffuse lags of its own, and so its sample began earlier."""
    folder = Path(__file__).parents[1] / "saved" / "format3"
    hlwlib.load_fit(folder).save(tmp_path)
    for old in map(hlwlib.load_fit, (folder, tmp_path)):
        assert str(old.quarters[0]) == "2015Q1"
        assert old.smoothed.rstar.iloc[-1] == pytest.approx(1.647208, abs=1e-6)
    new = hlwlib.update(folder, hlwlib.load("us"), "2020Q1")
    change = new.fit.smoothed.rstar.iloc[-1] - old.smoothed.rstar.iloc[-1]
    assert new.parts.sum() == pytest.approx(change)


@pytest.mark.parametrize(
    ("column", "cause"),
    [
        ("gap", "column gap is not used, because line 3 of the model defines gap"),
        ("a_r", "column a_r is not used.*has a parameter a_r"),
        ("Z", "z is taken to be unobserved, but the data have a column Z"),
    ],
)
def test_a_column_that_is_ignored_is_a_finding(us, column, cause, tmp_path):
    model, data = equations.shelf("hlw"), us.assign(**{column: 1.0})
    with pytest.warns(EstimationWarning, match=cause):
        model.loglike(data)
    with pytest.warns(EstimationWarning, match=cause) as issued:
        fit = model.fit(data)
    assert len(issued) == 1
    fit.save(tmp_path)
    for result in (fit, hlwlib.load_fit(tmp_path)):
        assert result.findings[0].code == "ignored_column"
    assert "ignored_column" not in [x.code for x in model.at(fit.data).findings]


@pytest.mark.filterwarnings("default::hlwlib.EstimationWarning")
def test_the_command_names_a_column_that_is_ignored(us, tmp_path, capsys):
    us.assign(gap=1.0).to_csv(tmp_path / "in.csv")
    assert main(["estimate", str(tmp_path / "in.csv"), "--model", "hlw"]) == 0
    assert "column gap is not used" in capsys.readouterr().err


def with_prior(prior):
    return equations.parse(f"y = a + shock(1)\na ~ {prior}")


@pytest.mark.parametrize(
    ("prior", "mean", "sd"),
    [
        ("beta(mean=0.7, sd=0.1)", 0.7, 0.1),
        ("gamma(sd=0.5, mean=2)", 2, 0.5),
        ("inverse_gamma(mean=1, sd=0.3)", 1, 0.3),
        ("uniform(mean=1, sd=2)", 1, 2),
        ("normal(mean=1, sd=2)", 1, 2),
        ("halfnormal(mean=2)", 2, None),
        ("halfnormal(sd=2)", None, 2),
        ("gamma(mean=2, sd=1, upper=2)", None, None),
        ("lognormal(0, 0.5, lower=1)", None, None),
        ("logitnormal(1, 1)", None, None),
    ],
)
def test_a_prior_has_the_moments_that_were_asked_for(prior, mean, sd):
    found = with_prior(prior).priors["a"]
    ends = found.ppf([1e-13, 1 - 1e-13])
    first, second = (
        integrate.quad(lambda x, k=k: x**k * found.pdf(x), *ends, limit=200)[0]
        for k in (1, 2)
    )
    assert found.mean() == pytest.approx(first, rel=1e-6)
    assert mean is None or first == pytest.approx(mean, rel=1e-6)
    assert sd is None or (second - first**2) ** 0.5 == pytest.approx(sd, rel=1e-5)


@pytest.mark.parametrize(
    ("prior", "is_suspect"),
    [
        ("beta(0.7, 0.1)", True),
        ("gamma(0.5, 0.1)", True),
        ("inverse_gamma(0.1, 2)", True),
        ("beta(a=0.7, b=0.1)", False),
        ("beta(mean=0.7, sd=0.1)", False),
        ("beta(0.5, 0.5)", False),
        ("beta(8, 2)", False),
        ("gamma(2, 0.1)", False),
    ],
)
def test_arguments_that_look_like_moments_are_a_finding(prior, is_suspect):
    data = frame(y=0.6 + np.random.default_rng(0).normal(size=30))
    with warnings.catch_warnings(record=True) as issued:
        warnings.simplefilter("always")
        fit = with_prior(prior).fit(data)
    assert ("suspect_prior" in [x.code for x in fit.findings]) == is_suspect
    assert any("(mean=" in str(x.message) for x in issued) == is_suspect


@quiet
def test_summaries_show_each_priors_mean_and_range():
    model, data = with_prior("beta(mean=0.7, sd=0.1)"), frame(y=[0.5, 1, 0.2])
    for result in (model.fit(data), model.sample(data, draws=8, burn=100)):
        assert "a   beta 0.700 0.524 0.853" in result.summary()

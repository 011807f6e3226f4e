"""The laboratories, in a real browser, against the library. Run `make book` first."""

import re
from collections import namedtuple
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import hlwlib
from hlwlib import core
from scripts import laboratory, sphinx_laboratory
from scripts.browser import NO_BROWSER, SITE, browse, find_browser
from scripts.contents import ROOT
from scripts.laboratory import LABORATORIES, homes
from tests.conftest import need

each = pytest.mark.parametrize("name", LABORATORIES)
Z90 = stats.norm.ppf(0.95)
Answer = namedtuple("Answer", "mean sd loglike")


def level(x, name):
    """Return the local level model's answer, from the core."""
    parts = LABORATORIES[name]().matrices({"ratio": 0} | x)
    R, Y = parts["R"][0], parts["v"]

    def system(ratio):
        return core.System(1, ratio**2 * R, 1, R, parts["xi0"], parts["P0"])

    if name == "signal":
        model = system(x["ratio"])
        mean, P = core.kalman_filter(model, Y).filtered
    else:
        grid = LABORATORIES[name]().estimate["ratio"].values
        fits = [hlwlib.statespace.loglike(system(ratio), Y) for ratio in grid]
        model = system(grid[np.argmax(fits)])
        mean, P = core.kalman_smoother(model, Y)
    return mean[:, 0], P[:, 0, 0] ** 0.5, core.loglike(model, Y)


def stage3(x, _):
    """Return Stage 3's answer, from a sample that the library has cut."""
    stage = laboratory.stage3()
    end = stage.model.sample.quarters[x.get("end", 0) - 1]
    model = replace(stage.model, sample=core.make_sample(hlwlib.load("us"), end=end))
    p = {**stage.values, **x}
    (mean, P), w = model.smoother(p), model.loadings(p)[0]
    return model.series(p, mean)["rstar"], (w @ P @ w) ** 0.5, model.loglike(p)


def anchored(x, name):
    """Return the anchored model's answer, under the library's form of the prior."""
    line = "rho ~ logitnormal(logit({centre}), {width})".format(**x)
    prior = laboratory.anchored_gap(0.9).model.edit(line).priors["rho"]
    fits = map(laboratory.anchored_gap, LABORATORIES[name]().estimate["rho"].values)
    with np.errstate(divide="ignore"):  # a narrow prior is zero far from its centre
        fit = max(fits, key=lambda fit: fit.loglike + np.log(prior.pdf(fit.params.rho)))
    return fit.smoothed.rstar, fit.smoothed_sd.rstar, fit.loglike


def answer(name, **positions):
    """Return the library's mean, s.d. and log likelihood at these positions."""
    sliders = LABORATORIES[name]().sliders
    x = {key: s.values[positions.get(key, s.start)] for key, s in sliders.items()}
    solve = {"signal": level, "pile-up": level, "rho": anchored}.get(name, stage3)
    return [np.asarray(part) for part in solve(x, name)]


@pytest.fixture(scope="module")
def site():
    need((SITE / "index.html").exists(), "the book is not built: run make book")
    need(find_browser(), NO_BROWSER)
    with browse(SITE) as found:
        yield found


@pytest.fixture
def visit(site):
    browser, address = site
    context = browser.new_context(
        viewport={"width": 390, "height": 800}, has_touch=True
    )
    tab, faults = context.new_page(), []
    tab.on("pageerror", lambda error: faults.append(str(error)))
    tab.on("request", lambda r: r.url.startswith(address) or faults.append(r.url))

    def go(name):
        tab.goto(f"{address}{homes()[name].name}.html", timeout=120_000)
        tab.evaluate("window.MathJax?.startup?.promise?.then(() => 0)")
        tab.add_style_tag(content="html { scroll-behavior: auto !important }")
        return tab, tab.locator(f".laboratory-bench[data-name={name}]")

    yield go
    context.close()
    assert not faults


def positions(bench):
    return bench.evaluate(
        "f => Object.fromEntries([...new FormData(f)].map(([k, v]) => [k, +v]))"
    )


def assert_shows_the_librarys_answer(bench, name):
    mean, sd, loglike = answer(name, **positions(bench))
    page = bench.evaluate("form => form.result")
    np.testing.assert_allclose(page["mean"], mean, rtol=0, atol=1e-6)
    np.testing.assert_allclose(page["sd"], sd, rtol=0, atol=1e-6)
    assert abs(page["loglikes"][-1] - loglike) < 1e-6

    # What is drawn and written is that answer too.
    assert f"{loglike:.2f}".replace("-", "−") in bench.locator("output").text_content()
    svg = bench.locator(".laboratory-pictures > svg").first
    marks = svg.locator("text[dy]").evaluate_all(
        "a => a.map(t => [+t.textContent.replace('−', '-'), +t.getAttribute('y')])"
    )
    scale = np.polyfit(*np.transpose(marks), 1)
    band = np.concatenate([mean - Z90 * sd, (mean + Z90 * sd)[::-1]])
    for kind, line in {"current": mean, "band": band}.items():
        points = svg.locator(f".{kind}").get_attribute("points").split()
        heights = [float(point.split(",")[1]) for point in points]
        np.testing.assert_allclose(heights, np.polyval(scale, line), atol=0.3)  # pixels


def track(slider):
    """Bring a slider to the middle of the screen, and return where a share of it is."""
    slider.evaluate("input => input.scrollIntoView({block: 'center'})")
    box = slider.bounding_box()
    return lambda share: (box["x"] + share * box["width"], box["y"] + box["height"] / 2)


@each
def test_each_slider_gives_the_librarys_answer_and_still_does_after_back(visit, name):
    tab, bench = visit(name)
    assert_shows_the_librarys_answer(bench, name)
    start = positions(bench)
    for slider in bench.locator("input").all():
        at = track(slider)
        box = slider.bounding_box()
        tab.mouse.move(*at(0.5))
        tab.mouse.down()
        for share in (0.001, 0.999, 0.87):
            before = slider.input_value()
            tab.mouse.move(*at(share), steps=3)
            assert slider.input_value() != before and slider.bounding_box() == box
            assert_shows_the_librarys_answer(bench, name)
        tab.mouse.up()
    moved = positions(bench)
    assert all(moved[key] != start[key] for key in start)

    tab.goto(re.sub(r"/book/.*", "/genindex.html", tab.url))
    tab.go_back(timeout=120_000)
    tab.evaluate("new Promise((done) => setTimeout(done))")
    assert positions(bench) == moved
    assert_shows_the_librarys_answer(bench, name)

    bench.locator("button").click()
    tab.evaluate("new Promise((done) => setTimeout(done))")
    assert positions(bench) == start
    assert_shows_the_librarys_answer(bench, name)


def test_keys_and_a_finger_move_a_slider_and_do_not_turn_the_page(visit):
    tab, bench = visit("ratios")
    address, start = tab.url, positions(bench)
    for key in ("ArrowLeft", "ArrowLeft", "ArrowRight"):
        bench.locator("[name=lambda_z]").press(key)
    assert positions(bench)["lambda_z"] == start["lambda_z"] - 1

    at, device = track(bench.locator("[name=end]")), tab.context.new_cdp_session(tab)
    for kind, share in [("Start", 0.97), ("Move", 0.8), ("Move", 0.5), ("End", None)]:
        points = [dict(zip("xy", at(share), strict=True))] if share else []
        touch = {"type": f"touch{kind}", "touchPoints": points}
        device.send("Input.dispatchTouchEvent", touch)
    assert abs(positions(bench)["end"] / start["end"] - 0.5) < 0.03
    assert_shows_the_librarys_answer(bench, "ratios")
    assert tab.url == address


def test_on_paper_it_is_a_still(visit):
    tab, bench = visit("ratios")
    tab.emulate_media(media="print")
    assert bench.locator("polyline.current").is_visible()
    assert not any(
        control.is_visible() for control in bench.locator("input, button").all()
    )


@each
def test_it_adds_under_200_kb_to_its_page(name):
    files = (ROOT / "book" / "_static").glob("laboratory.*")
    size = sum(path.stat().st_size for path in files)
    assert 10_000 < size < 200_000 - len(sphinx_laboratory.markup(name).encode())


def test_a_missing_term_is_noticed():
    lab = LABORATORIES["ratios"]()
    terms = [{"a_r": 1}, {"lambda_g": 2}, {"lambda_z": 2}]
    with pytest.raises(ValueError, match="Q needs terms"):
        laboratory.description(replace(lab, terms=terms))


# What the chapters tell the reader to look for.


def at(name, **values):
    """Return the library's answer at the sliders' nearest positions to these values."""
    sliders = LABORATORIES[name]().sliders
    nearest = {
        k: np.argmin(np.abs(np.subtract(sliders[k].values, x)))
        for k, x in values.items()
    }
    return Answer(*answer(name, **nearest))


@pytest.mark.fixed_seed
def test_the_prose_on_the_gain_and_the_pile_up():
    truth = LABORATORIES["signal"]().matrices({"ratio": 0})["truth"]
    runs = {ratio: at("signal", ratio=ratio) for ratio in np.linspace(0, 0.2, 21)}
    best = min(runs, key=lambda ratio: np.sum((runs[ratio].mean - truth) ** 2))
    assert 0.02 <= best <= 0.06 and (np.diff(runs[0].sd) < 0).all()

    def zeros(truth):
        levels = (at("pile-up", truth=truth, sample=k).mean for k in range(1, 13))
        return sum(np.ptp(level) < 1e-9 for level in levels)

    assert 12 > zeros(0) > 6 and zeros(0.02) >= 3 and zeros(0.1) == 0


def test_the_prose_on_stage_3():
    own, still, free = (
        at("ratios"),
        at("ratios", lambda_z=0),
        at("ratios", lambda_z=0.06),
    )
    assert round(still.mean[-1] - free.mean[-1]) == 2
    assert abs(still.loglike - free.loglike) < 1
    assert own.loglike - at("ratios", lambda_g=0).loglike > 5
    fixed = {"lambda_g": 0, "lambda_z": laboratory.stage3().values["lambda_z"]}
    refit = hlwlib.hlw.fit_stage(laboratory.stage3().model, fixed=fixed, two_pass=False)
    assert own.loglike - refit.loglike > 1.92  # and with the others estimated again

    before, after = (
        at("end", end=188).mean,
        at("end", end=192).mean,
    )  # 2007Q4 and 2008Q4
    assert after[-1] < before[-1] - 1 and (after[148:188] < before[148:] - 0.3).all()

    flat, flatter = at("flat", a_r=-0.01), at("flat", a_r=-0.0025)
    assert flatter.sd[-1] / flat.sd[-1] == pytest.approx(4, rel=0.1)
    assert (
        np.ptp(flatter.mean) > 4 * np.ptp(own.mean)
        and flatter.loglike < own.loglike - 5
    )
    held, stage = at("flat", a_r=-0.0025, lambda_z=0), laboratory.stage3()
    z = stage.model.smoother({**stage.values, "a_r": -0.0025, "lambda_z": 0}).mean[:, 5]
    assert held.sd.max() < 1 and abs(z - stage.model.xi0[5]).max() < 0.1


def test_the_prose_on_the_prior():
    narrow, tight, wide = (at("rho", width=width) for width in (0.1, 0.5, 1.5))
    assert narrow.mean[-1] < tight.mean[-1] < wide.mean[-1] - 1
    assert narrow.sd[-1] < tight.sd[-1] < wide.sd[-1] / 1.5
    assert narrow.loglike < tight.loglike < wide.loglike
    fits = [laboratory.anchored_gap(rho).loglike for rho in np.linspace(0.6, 0.99, 14)]
    assert (np.diff(fits) > 0).all()

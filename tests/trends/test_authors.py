"""The four variants on the authors' data, against their stored quantiles."""

import numpy as np
import pandas as pd
import pytest

from hlwlib import trends
from hlwlib.book import stored

pytestmark = pytest.mark.filterwarnings("ignore::hlwlib.EstimationWarning")

LEVELS = ["q025", "q16", "q50", "q84", "q975"]
MODELS = {"baseline": 1, "convenience": 2, "safety_liquidity": 3}
# The limits are the median's and the other quantiles'. The chains are long enough for
# their own Monte Carlo error to be a small part of each.
AT_HOME, ABROAD = (0.10, 0.20), (0.15, 0.30)


def check(ours, shared, file, name, limits):
    theirs = pd.read_csv(shared / "expected" / f"trends-{file}.csv", index_col=0)
    assert list(ours.index.astype(str)) == list(theirs.index.astype(str))
    distance = (ours[LEVELS] - theirs.filter(regex=f"^{name}_p").to_numpy()).abs().max()
    assert distance.q50 < limits[0] and distance.max() < limits[1], distance


@pytest.mark.parametrize(("variant", "number"), MODELS.items())
def test_the_united_states(shared, variant, number):
    data = trends.read_inputs(shared / "data/del-negro-2017/DataCompleteLatest.xls")
    assert data.count().tolist() == [228, 184, 195, 25, 228, 227, 227]
    posterior = trends.sample(data, variant, burn=500, draws=3000)
    assert list(posterior.quantiles("rstar")) == ["mean", *LEVELS]
    for name in posterior.smoothed.columns.drop("r", errors="ignore"):
        check(posterior.quantiles(name), shared, f"2017-model{number}", name, AT_HOME)


def test_the_world(shared):
    file = shared / "data/del-negro-2019/DataInflShortLongUpdated.xlsx"
    posterior = trends.sample(trends.read_inputs(file), "global", draws=1500, burn=300)
    assert posterior.system.F.shape == (45, 45) and posterior.observed.shape[1] == 21
    check(posterior.quantiles(), shared, "2019-baseline", "world", ABROAD)
    draws = posterior.pooled("rstar")
    assert np.median(draws[:, -37] - draws[:, -1]) == pytest.approx(2.65, abs=0.2)


def test_the_stored_results(shared):
    for variant, number in MODELS.items():
        ours = stored("trends_paper").tables["rstar"].loc[variant]
        check(ours, shared, f"2017-model{number}", "rstar", AT_HOME)
    check(
        stored("trends_world").tables["annual"],
        shared,
        "2019-baseline",
        "world",
        ABROAD,
    )
    theirs = pd.read_csv(shared / "expected/trends-2019-baseline.csv").us_p50
    ours = stored("trends_world").tables["annual"].rstar_us
    assert np.abs(ours.to_numpy() - theirs).max() < ABROAD[0]

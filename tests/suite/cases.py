"""Quick models, each with a real-rate trend of its own stiffness."""

import hlwlib
from hlwlib import equations

US = hlwlib.load("us")["1985":"2019"]


def text(step=0.2, comment="# A level under the real rate. It has no output.\n"):
    return (
        f"{comment}gap := interest - inflation_expectations - rstar\n"
        "gap = 0.8*gap[-1] + shock(sigma)\n"
        f"rstar = rstar[-1] + shock({step})\n"
        "sigma ~ free(1, 0, inf)\nrstar[0] ~ normal(2, 2)\n"
    )


def level(step=0.2):
    return equations.parse(text(step))


#: Its r* is near -180.
WILD = equations.parse(
    text().replace("- rstar", "- rstar - 180").replace("(2,", "(-178,")
)


def quick(data=US, models=None, **options):
    models = {"stiff": level(0.1), "loose": level(0.3)} if models is None else models
    return hlwlib.suite(data, models, **{"n_jobs": 1} | options)

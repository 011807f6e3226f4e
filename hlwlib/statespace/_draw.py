"""A draw of the whole path of the state, given the data."""

import numpy as np

from hlwlib.statespace._kalman import kalman_smoother
from hlwlib.statespace._system import System, observations, simulate


def draw_states(system: System, Y: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return states, (T, n), by the simulation smoother of Durbin and Koopman (2002).

    The smoother's error has the same distribution whatever the data are. So make
    the error on simulated data, and add it to the estimate from the real data.
    """
    Y = observations(Y)
    states, fake = simulate(system, len(Y), rng)
    # The smoother is linear: without its constants, one run on the difference does.
    s = system
    centred = System(s.F, s.Q, s.H, s.R, 0.0, s.P0)
    return states + kalman_smoother(centred, Y - fake).mean

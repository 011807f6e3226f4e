"""What endless data would reveal of each shock (Buncic, Pagan and Robinson).

At each frequency the observed series are a few linear combinations of the unit
shocks. The smoother recovers the shocks' projection on those, and nothing else.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hlwlib._display.text import Shown, Text, layout
from hlwlib.equations._binding import Binding
from hlwlib.statespace._loop import Loop

_FREQUENCIES = 2000


@dataclass(frozen=True, eq=False, repr=False)
class Recoverability(Shown):
    """How much the data can reveal, were the parameters known and the sample endless.

    Attributes
    ----------
    variances : Series
        By equation, the smoothed variance of its unit shock. Zero means that the data
        reveal the shock, and one that they say nothing of it.
    correlations : Series
        By series, the correlation of its true change with its smoothed change.
    """

    variances: pd.Series
    correlations: pd.Series

    def summary(self) -> Text:
        """Return both tables."""
        return layout(
            f"The data reveal {len(self.variances) - self.variances.sum():.0f} "
            f"combinations of {len(self.variances)} shocks.",
            {
                "Smoothed variance of each unit shock": self.variances.to_frame(),
                "True against smoothed change": self.correlations.to_frame(),
            },
            [],
        )


def recoverability(binding: Binding, theta: np.ndarray) -> Recoverability:
    """Integrate over frequencies. Each shock has its median size in the sample."""
    names, shown = [s.name for s in binding.model._shocks], [*binding.layout.series]
    whole = replace(binding, gaps=binding.layout.observed)
    # Only the matrices are needed, so a regressor may be missing.
    t, table = whole.layout.template, whole.read([*whole.layout.regressors])
    U = np.pad(np.nan_to_num(table), ((0, 0), (0, len(t.row) - table.shape[1])))
    loop = Loop(t.constants, t.row, emit=[t.F, t.G, t.H, whole.layout.root])
    *parts, _ = loop.run(np.append(theta, whole.constants), U)
    F, G, H, root = (np.median(part, axis=0) for part in parts)

    lag = np.exp(-1j * np.pi * (np.arange(_FREQUENCIES) + 0.5) / _FREQUENCIES)
    lag = lag[:, None, None]
    response = np.linalg.solve(np.eye(len(F)) - lag * F, G[None])
    seen = H @ response
    seen /= np.maximum(np.linalg.norm(seen, axis=-1, keepdims=True), 1e-300)
    projection = np.linalg.pinv(seen, 1e-13) @ seen
    variances = 1 - np.einsum("fii->i", root @ projection @ root.T).real / _FREQUENCIES
    W = np.median(np.nan_to_num(whole.loadings(theta)[0]), axis=0)
    change = (1 - lag) * (W[: len(shown)] @ response)
    true, found = (
        (abs(x) ** 2).sum(axis=(0, 2)) for x in (change, change @ projection)
    )
    moves = true > 0
    return Recoverability(
        pd.Series(variances.clip(0, 1), names, name="variance"),
        pd.Series(
            np.sqrt(found[moves] / true[moves]),
            np.array(shown, str)[moves],
            name="correlation",
        ),
    )

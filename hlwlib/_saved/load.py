"""Open what ``save`` or ``--out`` wrote."""

from collections.abc import Callable
from typing import Any

from hlwlib import shadow, trends  # their samplers load only on first use
from hlwlib._display.folder import Folder, Saved, read_folder, reading
from hlwlib._display.result import Result
from hlwlib._errors import InputError
from hlwlib._files import result_folder
from hlwlib.equations._model import reopen_fit, reopen_posterior
from hlwlib.hlw import bayes
from hlwlib.hlw._archived import Archived
from hlwlib.hlw._fit import Fit
from hlwlib.hlw.anchored._results import Anchored, Mode

#: By the ``kind`` in ``parameters.json``, what opens a folder.
_OPENERS: dict[str, Callable[[Saved], Result]] = {
    "hlw": Fit._reopen,
    "hlw-archived": Archived._reopen,
    "hlw-posterior": lambda saved: bayes.Posterior._reopen(saved, Fit._reopen(saved)),
    "equations": reopen_fit,
    "equations-posterior": reopen_posterior,
    "anchored": Anchored._reopen,
    "anchored-mode": Mode._reopen,
    "shadow-rate": lambda saved: shadow.load_posterior(saved.path),
    "trends": lambda saved: trends.Posterior._reopen(saved),
}


def load_fit(folder: Folder) -> Any:
    """Open a result that its ``save`` method or ``--out`` wrote. Nothing is unpickled.

    Returns
    -------
    Result
        It works as it did before it was saved. A folder of format 1 has no inputs,
        and gives an :class:`Archived`.

    Raises
    ------
    InputError
        If the folder is damaged, or comes from a later release.

    Notes
    -----
    **estimates.csv** has a row for each ``quarter``, or for some models of equations
    each ``month`` or ``year``. For the three stages its columns are
    ``rstar``, ``g``, ``z`` and ``output_gap`` with the ending ``_filtered``, and
    then with ``_smoothed``; the standard errors ``se_potential``, ``se_rstar``,
    ``se_g``, ``se_z`` and ``se_output_gap``, which are empty without draws; and
    ``potential_filtered``, ``potential_smoothed``, ``real_rate`` and ``nowcast`` (0 or
    1). The anchored model's begins with the same columns, as posterior medians and
    standard deviations. It adds the 5% and 95% quantiles of each estimated series, as
    in ``rstar_q05``, and the quartiles and the one-sided band of r*.

    **parameters.json** has these keys for every model.

    - ``format_version``, ``hlwlib_version``, ``kind``: the format, 4, which covers
      every file; and the kind of result.
    - ``files``: the checksum of each table and of the draws. A folder with an edited
      file does not open, so edit a copy.
    - ``input``, ``economy``, ``reading``, ``command``, ``notes``, ``own_rate``,
      ``input_doubts``: the source, how it was read, and what reading it found.
    - ``model``, ``start``, ``end``.
    - ``grade``, ``usable``, ``findings``, ``warnings``, ``probability_tight``,
      ``prior_sensitivity``, ``judgements``: see :class:`Result`.

    A model of equations adds ``text``, ``params``, ``search``, ``sampler``, ``thin``
    and ``priors``: its text, its estimates, the settings of its search or chains, and
    the user's changes. Its ``identities`` are the equations that were taken for
    definitions. The trend model adds ``variant``, ``params`` and ``sampler``. The three
    stages add these.

    - ``options``, ``edition``, ``defaults``, ``request``: the other arguments of
      :func:`estimate`; the model's settings; what was left to the data; and the draws
      and searches.
    - ``nowcasts``, ``data_sha256``: the quarters without GDP, and a checksum of the
      rounded inputs.
    - ``lambda_g``, ``lambda_z``, ``break_tests``, ``trend_shocks``: the ratios, their
      statistics, and the annualised shocks that they imply.
    - ``stages``: for each, ``params``, ``ratios``, ``bounds``, ``loglike``,
      ``initial_state``, ``initial_covariance``, ``converged`` and ``gradient``.
    - ``standard_errors``: ``draws``, ``seed``, ``rejected``, ``rejected_by``, ``t``,
      ``mean``, ``final``, and the Monte Carlo errors ``mean_error`` and
      ``final_error``. It is null without draws.
    - ``diagnostics``: the residual tests, and any profiles and other maxima.
    - ``posterior``: with ``--bayes``, its options, the medians and the rates of
      acceptance.

    **Earlier formats.** Folders of formats 1 to 3 open too, and are graded by the
    present checks. Their identities keep initial values of their own until an update
    estimates again. One of format 1 has its series, parameters, summary and figure, and
    can be updated and compared.

    **An interrupted save.** New files go to a hidden folder ``.hlwlib-*``, and are
    copied out once all are there. If the copying is cut short, this function, `compare`
    and `update` read the hidden folder, and the next save finishes the work.
    """
    if has_only_draws(folder):
        return shadow.load_posterior(folder)
    saved = read_folder(folder)
    if (kind := saved.record["kind"]) not in _OPENERS:
        raise InputError(
            f"{saved.path} holds a result of the kind {kind!r}, which this release "
            "of hlwlib does not know."
        )
    with reading(saved.path / "parameters.json"):
        result = _OPENERS[kind](saved)
        result._remember(saved.record)
    return result


def has_only_draws(place: Folder) -> bool:
    """Say whether this is a shadow-rate posterior with no ``parameters.json``."""
    path = result_folder(place)
    draws = path / "posterior.npz" if path.is_dir() else path
    is_there = draws.suffix == ".npz" and draws.is_file()
    return is_there and not (path / "parameters.json").exists()

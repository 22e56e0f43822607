"""`conslaw show`: a scheme with its laws, or the method that made a result."""

import os
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from conslaw.pde.loading import PdeSource
from conslaw.scheme.catalogue import scheme_in
from conslaw.scheme.display.show import Shown, show_scheme
from conslaw.scheme.scheme import Scheme

if TYPE_CHECKING:
    from conslaw.io.results.reader import ResultSource


def show(scheme: "Scheme | ResultSource", pde: PdeSource | None = None) -> Shown:
    """Prove a family's laws, and give them with its equations. Free parameters stay symbols.

    Parameters
    ----------
    scheme : Scheme, str, path or Result
        A scheme, its file, or a name from the catalogue such as `EC10` or `MC8(-4,3.3)`. What
        `derive` returns stands for its scheme. So does a result or its file, and `to_latex` then
        gives the whole method that made it.
    pde : Pde, str, path or mapping, optional
        Needed only where several PDEs have a scheme of that name.

    Returns
    -------
    Shown
        `print` it, or use `scheme`, `truncation`, `to_sympy`, `to_latex` or `to_json`.

    Examples
    --------
    >>> import conslaw
    >>> shown = conslaw.show("EC10")
    >>> shown
    <EC10(alpha) for bbm: 10 points, order 2; print it for the formulas>
    >>> shown.to_json()["families"][0]["laws"]["mass"]["density"]
    'u[0,0]'
    """
    source: Any = scheme
    if isinstance(source, str | os.PathLike):
        is_result = Path(source).suffix.casefold() in (".h5", ".hdf5")
    else:
        is_result = hasattr(source, "heading") or hasattr(source, "invariant_errors")
    if not is_result:
        return show_scheme(source, pde)
    # What a run needs is imported only now, so that showing a scheme stays quick.
    from conslaw.io.results.reader import open_result
    from conslaw.writeup.method import method_latex

    with open_result(source) as result:
        shown, summary = show_scheme(scheme_in(result), pde), result.summary
    remark = f"The result was made by {summary.scheme}, with {summary.stepping}."
    return replace(shown, _remark=remark, _method=partial(method_latex, source))

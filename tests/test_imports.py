"""No more than two modules import each other in a circle, counting imports inside functions."""

import grimp
import numpy as np
from scipy.sparse.csgraph import connected_components


def test_no_circle_of_imports_has_more_than_two_modules():
    graph = grimp.build_graph("conslaw", cache_dir=None)
    modules = np.array(sorted(graph.modules))
    imports = [np.isin(modules, list(graph.find_modules_directly_imported_by(m))) for m in modules]
    assert np.sum(imports) > len(modules)
    count, circle_of = connected_components(np.array(imports), connection="strong")
    circles = [modules[circle_of == circle].tolist() for circle in range(count)]
    assert [circle for circle in circles if len(circle) > 2] == []

import re

import numpy as np
import pytest

import sot
from sot_robots import _description as description
from sot_robots.hrp2 import _figures as hrp2_figures
from sot_robots.tachyon import _figures as tachyon_figures


def test_inertias_are_those_of_the_shapes():
    box = sot.Shape.box((0.1, 0.2, 0.4)).points + (1, 2, 3)
    centre, inertia = description._moments(description._triangles(box))
    np.testing.assert_allclose(centre, (1, 2, 3))
    np.testing.assert_allclose(inertia, np.diag([0.2, 0.17, 0.05]) / 12, atol=1e-10)


@pytest.mark.parametrize("figures", [hrp2_figures, tachyon_figures], ids=["hrp2", "tachyon"])
def test_the_files_that_ship_are_those_of_the_figures(figures):
    for name, text in figures.describe().files().items():
        # Which diagonal splits a flat face is Qhull's choice.
        wanted, found = (
            re.sub(r"(?m)^f .*\n", "", t) for t in (text, (figures.FOLDER / name).read_text())
        )
        assert found == wanted, f"{name}: run `make generate`"

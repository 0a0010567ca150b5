"""The curves of a quick study, for the tests of its claims."""

import numpy as np

from sdrkit.studies.runner import run_study


def curves(name, panel=0, **settings):
    result = run_study(name, settings, quick=True)
    assert all(np.isfinite(each.y).all() for one in result.panels for each in one.series)
    return {each.name: np.asarray(each.y) for each in result.panels[panel].series}

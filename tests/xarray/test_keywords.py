"""The xarray and Dask functions spell out the keywords of their namesakes for arrays."""

import inspect

import pytest

import quantscore as qs
import quantscore.xarray as qx
from quantscore import distributed


def keywords(function):
    parameters = inspect.signature(function).parameters.values()
    assert all(each.kind != each.VAR_KEYWORD for each in parameters)
    return {each.name: each.default for each in parameters if each.kind == each.KEYWORD_ONLY}


@pytest.mark.parametrize("name", [name for name in qx.__all__ if name in qs.__all__])
def test_xarray(name):
    expected = {
        keyword: default
        for keyword, default in keywords(getattr(qs, name)).items()
        if keyword not in ("axis", "by")
    }
    assert expected.items() <= keywords(getattr(qx, name)).items()


@pytest.mark.parametrize("name", distributed.__all__)
def test_dask(name):
    assert keywords(getattr(distributed, name)) == keywords(getattr(qs, name))

import pytest


@pytest.fixture(params=["cyipopt", "casadi"])
def each_route(request, monkeypatch):
    if request.param == "cyipopt":
        pytest.importorskip("cyipopt")
    monkeypatch.setenv("ZEOFLOW_IPOPT", request.param)

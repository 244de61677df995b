import os

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis.internal.conjecture import providers

settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
    # The instances are made from seeds, so shrinking takes minutes and makes them no simpler.
    phases=[Phase.explicit, Phase.generate],
)
settings.register_profile(
    "long", settings.get_profile("quick"), derandomize=False, max_examples=2000
)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))
os.environ.setdefault("MPLBACKEND", "agg")


@pytest.fixture(autouse=True, scope="session")
def same_examples_every_time():
    """Hypothesis also draws numbers from the modules imported so far, which vary between runs."""
    with pytest.MonkeyPatch.context() as patch:
        if hasattr(providers, "_get_local_constants") and hasattr(providers, "_local_constants"):
            patch.setattr(providers, "_get_local_constants", lambda: providers._local_constants)
        yield


@pytest.fixture(autouse=True)
def no_downloads(monkeypatch, tmp_path):
    """A test that would download must say from where, and never touches the user's cache."""
    from tightgap.instances import catalogue

    def refuse(entry):
        raise AssertionError(f"a test tried to download {entry.name}")

    monkeypatch.setenv("TIGHTGAP_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(catalogue.Entry, "url", property(refuse))

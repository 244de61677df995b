"""Settings that would exhaust memory, or overflow, are refused in words."""

import pytest

import tightgap as tg


@pytest.mark.parametrize(
    ("kind", "settings", "words"),
    [
        ("fcnd", {"nodes": 1300, "neighbours": 3000}, "1,690,000 arcs.*lower nodes or neighbours"),
        ("ndp-uof", {"nodes": 1800, "density": 1}, "1,619,100 edges.*lower nodes or density"),
        ("vrpspd", {"customers": 9000, "asymmetry": 0.1}, "asymmetry needs.*lower customers"),
        ("vrpspd", {"route_size": 1e308}, "route_size must be between"),
        ("hub", {"fixed_cost": 1.7e308}, "fixed_cost must be between"),
    ],
)
def test_settings_that_ask_for_too_much_are_refused(kind, settings, words):
    with pytest.raises(tg.InputError, match=words):
        tg.generate(kind, **settings)

"""The parameters, and the values at which each nested model holds some of them."""

NAMES = ("a", "b", "sigma2", "gamma")
GAMMA_LIMIT = 20.0

HELD: dict[str | None, dict[str, float]] = {
    None: {},
    "merton": {"b": 0.0, "gamma": 0.0},
    "vasicek": {"gamma": 0.0},
    "cir": {"gamma": 0.5},
    "dothan": {"a": 0.0, "b": 0.0, "gamma": 1.0},
    "gbm": {"a": 0.0, "gamma": 1.0},
    "brennan-schwartz": {"gamma": 1.0},
    "cir-vr": {"a": 0.0, "b": 0.0, "gamma": 1.5},
    "cev": {"a": 0.0},
}

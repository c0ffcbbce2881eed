"""The noise of csrc/layer in plain NumPy: a Kalman filter for the mean, and the scale."""

import numpy as np

PRIOR = np.array([0, 0, 0.1, 0.2, *[0] * 11])
VARIANCE = np.array([0.02, 0.05, 0.05, 0.1, 0.1, *[0.3] * 5, *[0.06] * 5])


def classes(days):
    """For each step between these weekdays: three kinds of end, start, middle and the weekday."""
    before, now = days[:-1], days[1:]
    end = np.busday_offset(now.values.astype("M8[D]"), 1).astype("M8[M]") != now.values.astype(
        "M8[M]"
    )
    turns = [end, end & (now.month % 3 == 0), end & (now.month == 12), before.month != now.month]
    middle = (before.day < 15) & (now.day >= 15)
    return np.column_stack([*turns, middle, *(now.day_of_week == day for day in range(5))])


def noise(changes, days, weights, start, floor):
    """The mean, multiplier and scale before each change of a rate without jumps."""
    b, covariance = PRIOR.copy(), np.diag(VARIANCE)
    trend, memory, rows = np.zeros(4), np.full(3, start), []
    keep, prior = np.repeat([0.95, 0.99], 5), np.repeat([4.0, 30.0], 5)
    sizes, expected, usual = np.zeros(10), np.zeros(10), 0.0
    for t, (change, on) in enumerate(zip(changes, classes(days), strict=True)):
        factors, scale = (sizes + prior) / (expected + prior), floor + memory @ weights
        terms = np.r_[trend, on[3] * trend[0], scale * (on - np.repeat([0, 0.2], 5))]
        mean, multiplier = b @ terms, factors[on].prod()
        rows.append((mean, multiplier, scale))
        x, z = terms / (scale * multiplier), (change - mean) / (scale * multiplier)
        gain = covariance @ x
        spread = 0.9 * max(abs(z), 0.7) + x @ gain
        b = PRIOR + 0.9995 * (b + gain * z / spread - PRIOR)
        wander = VARIANCE * np.r_[np.ones(5), np.maximum(factors, 1) ** 4]
        covariance = 0.999 * (covariance - np.outer(gain, gain) / spread) + np.diag(wander) / 1000
        usual += max(1 / (t + 1), 0.01) * (min(abs(z), 8) - usual)
        sizes[on] = (keep * sizes + min(abs(z), 8) * factors)[on]
        expected[on] = (keep * expected + usual)[on]
        trend += np.array([1, 0.4, 0.1, 0.02]) * (change - trend)
        memory += np.array([0.15, 0.03, max(0.002, 1 / (t + 11))]) * (
            scale * min(abs(z), 12) - memory
        )
    return np.transpose(rows)

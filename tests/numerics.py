"""Finite differences, for checking derivatives."""

import numpy as np


def jacobian(function, point, step=1e-5):
    """Fourth-order central differences; the last axis is the variable."""
    point = np.asarray(point, dtype=float)
    columns = []
    for move in np.diag(step * np.maximum(np.abs(point), 0.1)):
        near = np.subtract(function(point + move), function(point - move))
        far = np.subtract(function(point + 2 * move), function(point - 2 * move))
        columns.append((8 * near - far) / (12 * move.sum()))
    return np.stack(columns, axis=-1)

"""Every instruction set that this CPU has gives the same numbers."""

import io
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ratevol._kernels import isa
from tests.kernels.garch_cases import CASES, RATES, parameters
from tests.kernels.test_garch import scaled_problem


def numbers():
    out = {"isa": np.array(isa.ACTIVE)}
    for i, (model, regressors) in enumerate(CASES):
        fit = model.fix(RATES, parameters(model, regressors), **regressors)
        problem, theta, _ = scaled_problem(model, regressors)
        here = problem.maximise(theta, 0.0, max_steps=0)
        ahead = {name: rows[:9] for name, rows in regressors.items()}
        out |= {
            f"volatility {i}": fit.volatility.to_numpy(),
            f"loglik {i}": np.array(fit.loglik),
            f"gradient {i}": here.gradient,
            f"hessian {i}": here.hessian,
            f"paths {i}": fit.simulate(9, paths=40, rng=0, **ahead).rates,
        }
    return out


def run_under(name, code):
    return subprocess.run(
        [sys.executable, "-c", code],
        env=os.environ | {"RATEVOL_ISA": name},
        cwd=Path(__file__).parents[1],
        capture_output=True,
    )


@pytest.mark.parametrize("name", [name for name in isa.SUPPORTED if name != isa.NAMES[isa.ACTIVE]])
def test_they_agree(name):
    code = "import tests.test_instruction_sets as t; t.np.savez(t.sys.stdout.buffer, **t.numbers())"
    done = run_under(name, code)
    assert done.returncode == 0, done.stderr.decode()
    theirs, ours = dict(np.load(io.BytesIO(done.stdout))), numbers()
    assert isa.NAMES[theirs.pop("isa")] == name
    for key, values in theirs.items():
        assert_allclose(
            values, ours[key], rtol=1e-10, atol=1e-13 * np.abs(values).max(), err_msg=key
        )


def test_an_unknown_one_is_refused():
    assert b"RATEVOL_ISA is 'sse9'" in run_under("sse9", "import ratevol._kernels.isa").stderr

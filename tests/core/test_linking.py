"""A kernel is optimised together with its steps, and works without that too."""

import numpy as np
import pytest

from tightgap.core import jit, linking


def total_of_squares():
    @jit.step
    def square(values, at):
        return values[at] ** 2

    def total(values):
        return square(values, 0) + square(values, len(values) - 1)

    return jit.kernel(total), square


def test_a_step_gets_no_machine_code_of_its_own():
    total, square = total_of_squares()
    assert total(np.array([3.0, 4.0])) == 25
    for compiled in square.overloads.values():
        assert compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name) == 0


def test_kernels_are_compiled_step_by_step_if_numba_changes_its_libraries(monkeypatch):
    monkeypatch.setattr(linking, "IS_POSSIBLE", False)
    jit._warn.cache_clear()
    with pytest.warns(UserWarning, match="compiles for longer"):
        total, _ = total_of_squares()
    assert total(np.array([3.0, 4.0])) == 25

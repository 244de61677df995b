"""Compiling a kernel and all its steps as one program.

Left to itself, numba optimises each step and turns it into machine code, and does so again inside
every function that calls it, however deep. Here a step is only translated. The kernel then
optimises everything once, and knows that nothing else calls its steps, so it need not pass them the
arrays that they do not use.
"""

import gc
from typing import Any

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

#: What the two libraries below take from numba's own.
_NEEDED = ("_optimize_final_module", "_finalize_final_module", "_get_module_for_linking")
IS_POSSIBLE = all(hasattr(JITCodeLibrary, name) for name in _NEEDED)


class _StepLibrary(JITCodeLibrary):  # type: ignore[misc]
    _final_module: Any

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        """The code is kept for linking. Only the variables that numba writes to are loaded."""
        self._finalize_dynamic_globals()
        self._finalized = True
        self._get_module_for_linking()
        code = self._final_module
        variables = (str(each) for each in code.global_variables if "NumbaEnv" in each.name)
        self._final_module = binding.parse_assembly("\n".join(variables))
        self._final_module.triple, self._final_module.data_layout = code.triple, code.data_layout
        super()._finalize_final_module()


class _KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == binding.Linkage.linkonce_odr and "tightgap" in function.name:
                function.linkage = "internal"
        super()._optimize_final_module()


def _compiler_with(library: type) -> type:
    class WithLibrary(Compiler):  # type: ignore[misc]
        def compile_extra(self, function: Any) -> Any:
            self.state.library = library(self.state.targetctx.codegen(), function.__qualname__)
            self.state.library.enable_object_caching()
            # numba makes millions of objects here, which the collector would go over many times.
            was_collecting = gc.isenabled()
            gc.disable()
            try:
                return super().compile_extra(function)
            finally:
                if was_collecting:
                    gc.enable()

    return WithLibrary


STEP_COMPILER, KERNEL_COMPILER = _compiler_with(_StepLibrary), _compiler_with(_KernelLibrary)

"""A kernel and all that it calls are optimised once, as one program.

Left to itself, numba optimises every function and makes machine code of it, and does both again inside each
caller. That doubles the first run's wait, and keeps functions from being inlined.
"""

import copy
from typing import Any

from llvmlite.binding import Linkage
from numba.core import codegen, compiler


class _Part(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Code that is only ever linked into other code."""

    def __init__(self, generator: Any, name: str) -> None:
        # There is no machine code to hold the pointer that numba would store in it.
        generator = copy.copy(generator)
        generator.set_env = lambda *_: None
        super().__init__(generator, name)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class _Whole(codegen.JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            # Not "internal": that leaves a symbol, which other numba code in the process would link to.
            if function.linkage == Linkage.linkonce_odr:
                function.linkage = Linkage.private
        super()._optimize_final_module()


class _Compiler(compiler.Compiler):  # type: ignore[misc]
    library_class: type[codegen.JITCodeLibrary]

    def compile_extra(self, func: Any) -> Any:
        self.state.library = self.library_class(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(func)


class KernelCompiler(_Compiler):
    library_class = _Whole


class SubkernelCompiler(_Compiler):
    library_class = _Part

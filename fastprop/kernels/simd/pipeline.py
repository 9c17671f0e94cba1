"""Numba's compiler without the work that kernels do not need, which is a third of its time.

Numba optimises every function and makes machine code of it, and then does both again for each
function that calls it. Here that happens once, in the kernel. This rests on Numba's private API,
so a Numba that is later than those which it was tested with gets its own pipeline.
"""

from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core import codegen, compiler

_TESTED_UP_TO = (0, 68)
# For what kernels never contain: with blocks, closures, exceptions and loops over mixed tuples.
_NEEDLESS_PASSES = {
    "WithLifting",
    "InlineClosureLikes",
    "RewriteDynamicRaises",
    "MakeFunctionToJitFunction",
    "FindLiterallyCalls",
    "LiteralUnroll",
    "LiteralPropagationSubPipelinePass",
}


class _Unrun:
    """The code generator of a library that is never run, and so has nowhere to keep its globals."""

    def __init__(self, real: Any) -> None:
        self._real = real

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)

    def set_env(self, *_: Any) -> None:
        pass


class _LinkedOnly(codegen.JITCodeLibrary):
    """A function's IR, kept as it is for the kernels that call it."""

    @property
    def codegen(self) -> Any:
        return _Unrun(self._codegen)

    def _optimize_functions(self, module: llvm.ModuleRef) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class _KernelCompiler(compiler.Compiler):
    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [p for p in pipeline.passes if p[0].__name__ not in _NEEDLESS_PASSES]
        pipeline.finalize()
        return [pipeline]


class _RoutineCompiler(_KernelCompiler):
    def define_pipelines(self) -> list[Any]:
        state = self.state
        state.library = _LinkedOnly(state.targetctx.codegen(), state.func_id.func_qualname)
        return super().define_pipelines()


def without_literals(dispatcher: Any) -> Any:
    """Have a routine compiled once for each type of argument, and not for each constant too."""
    if _is_tested:
        template_for = dispatcher.get_call_template
        dispatcher.get_call_template = lambda args, keywords: template_for(
            tuple(map(numba.types.unliteral, args)), keywords
        )
    return dispatcher


_is_tested = numba.version_info.short <= _TESTED_UP_TO
FOR_KERNELS = _KernelCompiler if _is_tested else compiler.Compiler
FOR_ROUTINES = _RoutineCompiler if _is_tested else compiler.Compiler

"""LLVM makes machine code for this processor, and loads it."""

import ctypes
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import llvmlite
from llvmlite import binding as llvm

ENTRY = "entry"
WORD_BYTES = 8

_Entry = ctypes.CFUNCTYPE(None, ctypes.c_char_p, ctypes.c_char_p)  # its calls release the interpreter's lock
_loaded: list[Any] = []  # the code lives as long as its library


class Layout(NamedTuple):
    """The entry's two buffers of words, in the letters of `struct`."""

    arguments: str
    result: str
    returns_tuple: bool


@functools.cache
def _processor() -> tuple[str, str]:
    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # some systems do not list the features
        return llvm.get_host_cpu_name(), ""


def description() -> str:
    """Machine code serves only where this is the same."""
    return " ".join((llvmlite.__version__, llvm.get_process_triple(), *_processor()))


def _target() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name, features = _processor()
    return llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
        name, features, opt=2, reloc="pic", codemodel="small", jit=True
    )


def machine_code(text: str) -> bytes:
    target = _target()
    with llvm.create_context() as context:
        head = f'target triple = "{target.triple}"\ntarget datalayout = "{target.target_data}"\n'
        with llvm.parse_assembly(head + text, context) as module:
            module.verify()
            options = llvm.create_pipeline_tuning_options(speed_level=2)
            options.loop_vectorization, options.slp_vectorization = True, False
            builder = llvm.create_pass_builder(target, options)
            builder.getModulePassManager().run(module, builder)
            return bytes(target.emit_object(module))


@functools.cache
def _linker() -> Any:
    # JITLink keeps code and constants together, as the small code model needs.
    return llvm.create_lljit_compiler(_target(), use_jit_link=True)


def load(code: bytes) -> Callable[[bytes, Any], None]:
    llvm.check_jit_execution()
    parts = llvm.JITLibraryBuilder().add_object_img(code).add_current_process().export_symbol(ENTRY)
    _loaded.append(parts.link(_linker(), f"kernel {len(_loaded)}"))
    return _Entry(_loaded[-1][ENTRY])

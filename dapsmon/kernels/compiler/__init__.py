"""Translates kernels from Python's syntax tree to LLVM's text. docs/kernels.md says what they may contain."""

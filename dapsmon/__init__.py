"""Finds aircraft that send wrong data to Mode S radars.

The public API is the names in `__all__` here, in `dapsmon.risk.__all__` (the collision-risk models and what a
plugin needs) and in `dapsmon.simulation.__all__` (simulated traffic). Everything else is internal.
"""

from typing import TYPE_CHECKING, Any

from dapsmon.errors import InputError

if TYPE_CHECKING:
    from dapsmon.replay.driver import replay_files
    from dapsmon.settings import Settings, Site

__version__ = "0.1.0"
__all__ = ["InputError", "Settings", "Site", "__version__", "replay_files"]

# Imported when first used, so that `dapsmon --help` does not wait for numpy and LLVM.
_HOMES = {"Settings": "settings", "Site": "settings", "replay_files": "replay.driver"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'dapsmon' has no attribute {name!r}")
    import importlib

    return getattr(importlib.import_module(f"dapsmon.{_HOMES[name]}"), name)

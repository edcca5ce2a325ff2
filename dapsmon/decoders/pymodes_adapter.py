"""The one module that imports pyModeS, which says what a code means.

Only its per-register decoders are used: its top-level ones drop the very replies a monitor must see.
The imports wait until they are needed, because compiled kernels already hold the tabulated values.
"""

import functools
import importlib
from collections.abc import Callable
from typing import Any


@functools.cache
def _decoder(register: int) -> Callable[..., dict[str, Any]]:
    module = importlib.import_module(f"pyModeS.decoder.bds.bds{register:02x}")
    decoder: Callable[..., dict[str, Any]] = getattr(module, f"decode_bds{register:02x}")
    return decoder


def decode_register(register: int, payload: int) -> dict[str, Any]:
    if register == 0x05:
        return _decoder(register)(payload, tc=payload >> 51)
    return _decoder(register)(payload)


def altitude_of_code(code: int) -> int | None:
    from pyModeS._altcode import altcode_to_altitude

    return altcode_to_altitude(code)


def containment_radius_m(type_code: int) -> float | None:
    """The radius that holds 95 % of the positions sent with an ADS-B type code."""
    from pyModeS._uncertainty import NUCp, TC_NUCp_lookup

    return NUCp[TC_NUCp_lookup.get(type_code, 0)]["RCu"]

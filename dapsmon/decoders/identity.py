"""The flight identity: eight characters of six bits, as 2,0, ADS-B and I048/240 all carry it."""

import functools

from dapsmon.kernels import subkernel

CHARACTERS = 8
IDENTITY_MASK = (1 << 6 * CHARACTERS) - 1
_SPACE = 32
_ALL_SPACES = int("100000" * CHARACTERS, 2)

WELL_FORMED, BLANK, ILLEGAL_CHARACTER, MISPLACED_SPACE = range(4)


@subkernel
def _character(identity: int, place: int) -> int:
    return identity >> 6 * (CHARACTERS - 1 - place) & 63


@subkernel
def is_legal_character(code: int) -> bool:
    return 1 <= code <= 26 or code == _SPACE or 48 <= code <= 57


@subkernel
def illegal_characters(identity: int) -> int:
    count = 0
    for place in range(CHARACTERS):
        count += not is_legal_character(_character(identity, place))
    return count


@subkernel
def identity_form(identity: int) -> int:
    if identity in (0, _ALL_SPACES):
        return BLANK
    if illegal_characters(identity):
        return ILLEGAL_CHARACTER
    for place in range(CHARACTERS - 1):
        if _character(identity, place) == _SPACE and _character(identity, place + 1) != _SPACE:
            return MISPLACED_SPACE
    return WELL_FORMED


@functools.lru_cache(maxsize=4096)
def identity_text(identity: int) -> str | None:
    """None if it is blank. An illegal character reads as #."""
    codes = (_character(identity, place) for place in range(CHARACTERS if identity else 0))
    # The codes are the low six bits of ASCII.
    text = (chr(code + 64 * (code < _SPACE)) if is_legal_character(code) else "#" for code in codes)
    return "".join(text).strip() or None

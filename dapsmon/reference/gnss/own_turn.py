"""Whether the track of 5,0 still follows the roll. While it does, interference has not reached the turn."""

import math

from dapsmon.decoders import registers as bds
from dapsmon.kernels import Row, subkernel
from dapsmon.physics.geometry import turn_deg
from dapsmon.physics.trigonometry import tangent
from dapsmon.reference.replies import Reply
from dapsmon.traffic.events import NEVER
from dapsmon.units import GRAVITY_KT_S

_SHORTEST_S, _LONGEST_S = 4.0, 20.0
_STRAY_DEG_S, _STRAY_SHARE = 0.4, 0.5


class OwnTurn(Row):
    time: float = NEVER
    track_deg: float
    banked_deg_s: float
    strays: int  # in a row


@subkernel
def track_strays(turn: OwnTurn, reply: Reply) -> bool:
    elapsed_s = reply.time - turn.time
    if elapsed_s < _SHORTEST_S:
        return False
    track_deg = bds.field_value(reply.payload, bds.TRUE_TRACK)
    lateral = GRAVITY_KT_S * tangent(bds.field_value(reply.payload, bds.ROLL))
    banked_deg_s = math.degrees(lateral / bds.field_value(reply.payload, bds.TRUE_AIRSPEED))
    miss = turn_deg(track_deg - turn.track_deg) / elapsed_s - (banked_deg_s + turn.banked_deg_s) / 2
    limit = _STRAY_DEG_S + _STRAY_SHARE * max(abs(banked_deg_s), abs(turn.banked_deg_s))
    if elapsed_s <= _LONGEST_S:
        # An aircraft that withholds its track knows what it has lost, and vouches for the rest.
        turn.strays = turn.strays + 1 if abs(miss) > limit else 0
    turn.time, turn.track_deg, turn.banked_deg_s = reply.time, track_deg, banked_deg_s
    return turn.strays > 1

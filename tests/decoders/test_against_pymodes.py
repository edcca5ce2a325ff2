"""The kernels' decoding equals pyModeS's on every frame that it accepts in the real recordings."""

import numpy as np
import pyModeS
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyModeS.decoder.bds.bds20 import decode_bds20
from pyModeS.position import airborne_position_pair, airborne_position_with_ref

from dapsmon.decoders import adsb, cpr, modes
from dapsmon.decoders import registers as bds
from dapsmon.decoders.identity import IDENTITY_MASK, identity_text
from dapsmon.kernels import kernel
from tests.traffic_samples import real

RECORDINGS = [
    "toulouse-amsterdam.csv.gz",
    "paris-toulouse.jsonl.gz",
    "toulouse-dense.csv.gz",
    "st-petersburg.beast",
    "japan-untimed.avr.gz",
    "delft-noisy.txt",
]
NUMBERS = tuple(field for field, name in bds.FIELDS.items() if name)


@kernel
def read_head(frames, place):
    frame = frames[place]
    code = modes.altitude_or_identity_code(frame)
    return (
        modes.downlink_format(frame),
        modes.parity_overlay(frame),
        modes.announced_address(frame),
        modes.altitude_ft(code),
    )


@kernel
def read_squitter(payload):
    speed, track = adsb.ground_velocity(payload)
    climb, selected = adsb.vertical_rate_fpm(payload), adsb.selected_altitude_ft(payload)
    return adsb.type_code(payload), adsb.position_altitude_ft(payload), speed, track, climb, selected


@kernel
def read_field(payload, field):
    return bds.field_value(payload, field)


@kernel
def from_pair(payload, partner):
    return cpr.position_from_pair(payload, partner)


@kernel
def from_reference(payload, lat, lon):
    return cpr.position_near(payload, lat, lon)


def same(ours, theirs):
    return np.isnan(ours) if theirs is None else abs(ours - theirs) <= 1e-7 * max(1.0, abs(theirs))


def distinct_frames(name):
    frames = np.concatenate([batch.frames for batch in real(name).batches])
    return frames[np.unique(frames[["head", "payload", "parity"]], return_index=True)[1]]


def as_hex(frame):
    payload = f"{frame['payload']:014X}" if frame["head"] >> 31 else ""
    return f"{frame['head']:08X}{payload}{frame['parity']:06X}"


@given(st.integers(1, IDENTITY_MASK))
def test_any_identity_reads_the_same(identity):
    assert (identity_text(identity) or "") == decode_bds20(identity)["callsign"]


def compare_squitter(payload, theirs):
    code, altitude_ft, speed, track, climb, selected = read_squitter(payload)
    assert code == theirs["typecode"]
    if 1 <= code <= 4:
        assert (identity_text(payload & IDENTITY_MASK) or "") == theirs["callsign"]
    elif 9 <= code <= 18:
        assert same(altitude_ft, theirs["altitude"])
    elif code == 19:
        assert same(np.floor(speed), theirs.get("groundspeed")) and same(track, theirs.get("track"))
        assert same(climb, theirs["vertical_rate"])
    elif code == 29 and theirs["subtype"] == 1:
        assert same(selected, theirs["selected_altitude"])


@pytest.mark.parametrize("name", RECORDINGS)
def test_every_frame(name):
    registers, frames = 0, distinct_frames(name)
    for place, frame in enumerate(frames):
        theirs = pyModeS.decode(as_hex(frame))
        downlink_format, overlay, announced, altitude_ft = read_head(frames, place)
        assert min(downlink_format, 24) == min(theirs["df"], 24)
        if downlink_format in (0, 4, 5, 16, 20, 21, 11, 17, 18):
            assert f"{announced if downlink_format in (11, 17, 18) else overlay:06X}" == theirs["icao"]
        if downlink_format in (0, 4, 16, 20):
            assert same(altitude_ft, theirs["altitude"])
        if downlink_format == 17:
            assert (overlay == 0) == theirs["crc_valid"]
            compare_squitter(int(frame["payload"]), theirs)
        if downlink_format in (20, 21) and theirs.get("bds"):
            register = bds.register_number(theirs["bds"])
            registers += 1
            assert (
                bds.decode_fields(register, int(frame["payload"])).items() <= theirs.items()
                or register == 0x45
            )
            for field in NUMBERS:
                value = read_field(frame["payload"], field)
                assert field.register != register or same(value, theirs.get(bds.FIELDS[field]))
    assert registers > 50


def position_payload(odd, lat_code, lon_code):
    return odd << 34 | lat_code << 17 | lon_code


def assert_same_place(ours, theirs):
    if theirs is None or abs(theirs[0]) > 90:
        assert np.isnan(ours).all()
    else:
        assert ours[0] == pytest.approx(theirs[0], abs=1e-9)
        assert (ours[1] - theirs[1] + 180) % 360 == pytest.approx(180, abs=1e-9)


@pytest.mark.parametrize("name", RECORDINGS)
def test_every_pair_of_positions(name):
    frames = np.concatenate([batch.frames for batch in real(name).batches])
    frames = frames[(frames["head"] >> 27 == 17) & np.isin(frames["payload"] >> 51, range(9, 19))]
    latest, pairs = {}, 0
    for head, payload in zip(frames["head"].tolist(), frames["payload"].tolist(), strict=True):
        odd = payload >> 34 & 1
        latest[head & 0xFFFFFF, odd] = payload
        if partner := latest.get((head & 0xFFFFFF, 1 - odd)):
            even_first = (partner, payload) if odd else (payload, partner)
            codes = [code for each in even_first for code in (each >> 17 & 0x1FFFF, each & 0x1FFFF)]
            assert_same_place(
                from_pair(payload, partner), airborne_position_pair(*codes, even_is_newer=not odd)
            )
            pairs += 1
    assert pairs > 100


CODES = st.integers(0, (1 << 17) - 1)


@given(st.integers(0, 1), CODES, CODES, st.floats(-86.3, 86.3), st.floats(-179.9, 179.9))
def test_local_decoding_anywhere_on_earth(odd, lat_code, lon_code, lat, lon):
    lat, lon = lat + 0.0123, lon + 0.0456  # off the edges of zones, where either neighbour is right
    ours = from_reference(position_payload(odd, lat_code, lon_code), lat, lon)
    assert_same_place(ours, airborne_position_with_ref(odd, lat_code, lon_code, lat, lon))


def test_a_velocity_with_only_a_vertical_rate():
    _, _, speed, track, climb, _ = read_squitter(0x9940000018A000)
    assert np.isnan(speed) and np.isnan(track)
    assert climb == pyModeS.decode("8D7785649940000018A00054AA87")["vertical_rate"]


def test_a_track_angle_rate_of_all_ones_is_minus_one_step():
    assert read_field(bds.bit_mask(35, 45), bds.TRACK_RATE) == -1 / 32


def test_installed_registers():
    low = ["0,5", "0,6", "0,7", "0,8", "0,9", "1,0", "1,7", "1,8", "1,9", "2,0"]
    assert bds.decode_fields(0x18, 0x00000081C081F0) == {"installed_bds": low}
    assert bds.decode_fields(0x19, 0x00008000800080) == {"installed_bds": ["4,0", "5,0", "6,0"]}

"""The receiver's frames, read back by pyModeS."""

import re
from collections import Counter

import numpy as np
import pyModeS
import pytest
from pyModeS.decoder.bds import bds10, bds17, bds20, bds40, bds50, bds60
from pyModeS.util import crc

from dapsmon.settings import Site
from dapsmon.simulation import Scenario, simulate
from dapsmon.simulation.modes import altitude_field, compact_position, squawk_field

CLEAN = {"lost": 0, "duplicated": 0, "corrupt": 0}
EXACT = {**CLEAN, "sensor_noise": 0, "max_age_s": 0, "time_jitter_s": 0, "position_sigma_m": 0}
# pyModeS's name for each parameter, and its step.
FIELDS = {
    0x50: {
        "roll": ("roll", 45 / 256),
        "true_track": ("true_track", 90 / 512),
        "ground_speed": ("groundspeed", 2),
        "track_angle_rate": ("track_rate", 1 / 32),
        "true_airspeed": ("true_airspeed", 2),
    },
    0x60: {
        "magnetic_heading": ("magnetic_heading", 90 / 512),
        "indicated_airspeed": ("indicated_airspeed", 1),
        "mach": ("mach", 0.004),
        "baro_rate": ("baro_vertical_rate", 32),
        "inertial_rate": ("inertial_vertical_rate", 32),
    },
    0x40: {
        "selected_altitude": ("selected_altitude_mcp", 16),
        "baro_setting": ("baro_pressure_setting", 0.1),
    },
}
DECODERS = {0x40: bds40.decode_bds40, 0x50: bds50.decode_bds50, 0x60: bds60.decode_bds60}


def frames(run):
    lines = (line.split(",") for line in run.data.decode().splitlines())
    return [(float(time) - run.clock_offset_s, frame) for time, frame in lines]


def decoded(run, type_code=None):
    site = run.scenario.site
    return [
        (time, pyModeS.decode(frame, reference=(site.lat, site.lon)))
        for time, frame in frames(run)
        if type_code is None or (frame[:2] == "8D" and int(frame[8:10], 16) >> 3 == type_code)
    ]


def truth_at(run, icao, time, name):
    states = run.states[run.states["address"] == int(icao, 16)]
    return np.interp(time, states["time_s"], states[name])


def errors(run, register, name):
    replies = run.replies[run.replies["register"] == register]
    read = [DECODERS[register](int(payload))[FIELDS[register][name][0]] for payload in replies["payload"]]
    difference = np.array(read) - replies[name]
    return (difference + 180) % 360 - 180 if name in ("true_track", "magnetic_heading") else difference


@pytest.fixture(scope="module")
def run():
    scenario = Scenario(
        aircraft=6, duration_s=240, range_nm=150, coarse_altitude=0.4, without_adsb=0.2, **EXACT
    )
    return simulate(scenario, "csv", states=True)


def test_every_frame_has_the_parity_and_address_of_its_aircraft(run):
    messages = [message for _, message in decoded(run)]
    assert len(messages) == run.counts["messages"]
    assert {message["df"] for message in messages} == {4, 5, 11, 17, 20, 21}
    assert {message["icao"] for message in messages} == {aircraft.icao for aircraft in run.aircraft}
    squitters = [message for message in messages if message["df"] == 17]
    assert all(message["crc_valid"] for message in squitters)
    assert {message["typecode"] for message in squitters} == {4, 11, 19, 29, 31}
    assert {message["icao"] for message in squitters} == {aircraft.icao for aircraft in run.aircraft[:5]}
    assert {crc(frame) for _, frame in frames(run) if frame.startswith("5D")} == {0, 3}


def test_altitudes_are_right_to_the_aircrafts_step(run):
    steps = {aircraft.icao: aircraft.altitude_step_ft for aircraft in run.aircraft}
    assert set(steps.values()) == {25, 100}
    for time, message in decoded(run):
        if "altitude" in message and time < 239:
            step = steps[message["icao"]]
            assert message["altitude"] % step == 0
            assert abs(message["altitude"] - truth_at(run, message["icao"], time, "altitude")) < step / 2 + 1


@pytest.mark.parametrize("step", [25, 100])
def test_every_altitude_code(step):
    altitudes = np.arange(-1000.0, 50_001, step)
    fields = altitude_field(altitudes, np.full(len(altitudes), step == 100))
    assert [pyModeS.decode(f"{4 << 27 | field:08X}000000")["altitude"] for field in fields] == list(altitudes)


def test_every_squawk():
    read = [
        pyModeS.decode(f"{5 << 27 | field:08X}000000")["squawk"] for field in squawk_field(np.arange(4096))
    ]
    assert read == [f"{code:04o}" for code in range(4096)]


def test_positions_anywhere_on_earth():
    random = np.random.default_rng(0)
    lat, lon, odd = (
        random.uniform(-80, 80, 2000),
        random.uniform(-179, 179, 2000),
        random.integers(0, 2, 2000),
    )
    for north, east, parity, *codes in zip(lat, lon, odd, *compact_position(lat, lon, odd), strict=True):
        payload = 11 << 51 | int(parity) << 34 | int(codes[0]) << 17 | int(codes[1])
        message = pyModeS.decode(f"8D000001{payload:014X}000000", reference=(north + 0.3, east - 0.3))
        assert message["latitude"] == pytest.approx(north, abs=2.4e-5)
        assert abs(message["longitude"] - east) * np.cos(np.radians(north)) < 2.8e-5


def position_errors_m(run):
    for time, message in decoded(run, 11):
        if time < run.scenario.duration_s - 1:
            north = message["latitude"] - truth_at(run, message["icao"], time, "lat")
            east = message["longitude"] - truth_at(run, message["icao"], time, "lon")
            metres = 111_000 * np.hypot(north, east * np.cos(np.radians(message["latitude"])))
            yield metres, truth_at(run, message["icao"], time, "ground_speed") * 1852 / 3600


def test_positions_are_right_to_their_step(run):
    assert max(metres for metres, _ in position_errors_m(run)) < 4


def test_time_jitter_moves_positions_along_the_track():
    scenario = Scenario(
        aircraft=3, duration_s=240, range_nm=100, site=Site(-33, -70), **EXACT | {"time_jitter_s": 0.3}
    )
    late_s = [metres / speed for metres, speed in position_errors_m(simulate(scenario, "csv", states=True))]
    assert np.sqrt(np.mean(np.square(late_s))) == pytest.approx(0.3, rel=0.08)


def test_velocity_identity_target_state_and_status(run):
    for time, message in decoded(run, 19)[:-20]:
        speed, rate, height, altitude = (
            truth_at(run, message["icao"], time, name)
            for name in ("ground_speed", "baro_rate", "height", "altitude")
        )
        assert message["groundspeed"] == pytest.approx(speed, abs=1.8)  # pyModeS rounds it down
        assert (
            abs(
                (message["track"] - truth_at(run, message["icao"], int(time), "true_track") + 180) % 360 - 180
            )
            < 4
        )
        assert message["vertical_rate"] == pytest.approx(rate, abs=32.1)
        assert message["geo_minus_baro"] == pytest.approx(height - altitude, abs=12.6)
    for time, message in decoded(run, 29):
        level, setting = (truth_at(run, message["icao"], int(time), name) for name in FIELDS[0x40])
        assert message["selected_altitude"] == pytest.approx(level, abs=16)
        assert message["baro_pressure_setting"] == pytest.approx(setting, abs=0.41)
    named = {(message["icao"], message["callsign"]) for _, message in decoded(run, 4)}
    assert named == {(aircraft.icao, aircraft.callsign) for aircraft in run.aircraft if aircraft.adsb}
    assert {(message["version"], message["nac_p"]) for _, message in decoded(run, 31)} == {(2, 9)}


def test_the_truth_lists_the_comm_b_replies_in_order(run):
    heard = [(time, int(frame[8:22], 16), crc(frame)) for time, frame in frames(run) if frame[0] == "A"]
    times, payloads, addresses = zip(*heard, strict=True)
    assert list(payloads) == list(run.replies["payload"])
    assert list(addresses) == list(run.replies["address"])
    assert np.allclose(times, run.replies["time_s"], rtol=0, atol=2e-6)


@pytest.mark.parametrize(("register", "name"), [(code, name) for code in FIELDS for name in FIELDS[code]])
def test_registers_hold_the_truth_to_half_a_step(run, register, name):
    # A reply follows the reading of its register by up to 20 ms.
    assert abs(errors(run, register, name)).max() < 0.5 * FIELDS[register][name][1] * 1.8
    assert np.percentile(abs(errors(run, register, name)), 90) <= 0.5 * FIELDS[register][name][1]


def test_registers_are_half_a_second_old_on_average():
    run = simulate(Scenario(roles=("terminal",), sensor_noise=0), "csv")
    rate = run.replies["track_angle_rate"][run.replies["register"] == 0x50]
    age_s = (-errors(run, 0x50, "true_track") / np.where(rate, rate, 1))[abs(rate) > 1.5]
    assert age_s.mean() == pytest.approx(0.5, abs=0.05)
    assert -0.1 < age_s.min() < 0.1
    assert 0.9 < age_s.max() < 1.2


def test_sensor_noise_is_as_the_manual_says():
    run = simulate(Scenario(aircraft=100, duration_s=120, max_age_s=0), "csv")
    assert errors(run, 0x60, "baro_rate").std() == pytest.approx(np.hypot(30, 32 / 12**0.5), rel=0.15)
    assert errors(run, 0x60, "magnetic_heading").std() == pytest.approx(np.hypot(0.15, 0.4), rel=0.2)


def test_capability_registers(run):
    def payloads(number, register):
        chosen = (run.replies["aircraft"] == number) & (run.replies["register"] == register)
        (payload,) = set(run.replies["payload"][chosen])
        return int(payload)

    assert payloads(0, 0x18) == 0x00000081C081F0  # lists 0,5 to 0,9, 1,0, 1,7 to 1,9 and 2,0
    assert payloads(5, 0x19) == 0x00008000800080  # lists 4,0, 5,0 and 6,0
    assert bds17.decode_bds17(payloads(5, 0x17))["supported_bds"] == ["2,0", "4,0", "5,0", "6,0"]
    assert bds20.decode_bds20(payloads(2, 0x20))["callsign"] == run.aircraft[2].callsign
    for number, adsb in ((0, True), (5, False)):
        data_link = bds10.decode_bds10(payloads(number, 0x10))
        assert data_link["mode_s_specific_services"]
        assert data_link["squitter_capability"] == adsb


def test_the_radar_asks_for_capabilities_before_data(run):
    for aircraft in run.aircraft:
        asked = run.replies["label"][run.replies["aircraft"] == aircraft.number]
        assert list(asked[:5]) == [0x10, 0x18, 0x19, 0x17, 0x20]
        assert list(asked[-3:]) == [0x40, 0x50, 0x60]
        assert 4 <= np.sum(asked == 0x17) <= 5


def test_beast_holds_the_same_frames_as_csv(run):
    data = simulate(run.scenario, "beast").data
    found = re.findall(rb"\x1a([23])((?:[^\x1a]|\x1a\x1a)+)", data)
    assert sum(2 + len(body) for _, body in found) == len(data)
    assert any(b"\x1a\x1a" in body for _, body in found)
    for (kind, body), (time, frame) in zip(found, frames(run), strict=True):
        body = body.replace(b"\x1a\x1a", b"\x1a")
        assert (kind, body[7:].hex().upper()) == ({14: b"2", 28: b"3"}[len(frame)], frame)
        assert abs(int.from_bytes(body[:6]) / 12e6 - 3600 - time) < 2e-6


def test_frames_are_lost_duplicated_and_corrupted_as_counted():
    def run_with(**faults):
        return simulate(Scenario(aircraft=5, duration_s=200, **CLEAN | faults), "csv")

    sent = Counter(frames(run_with()))
    lossy, doubled, garbled = run_with(lost=0.2), run_with(duplicated=0.1), run_with(corrupt=0.05)
    for count, share, difference in (
        (lossy.counts["lost"], 0.2, sent - Counter(frames(lossy))),
        (doubled.counts["duplicates"], 0.1, Counter(frames(doubled)) - sent),
        (garbled.counts["corrupt"], 0.05, Counter(frames(garbled)) - sent),
    ):
        assert count == difference.total() == pytest.approx(share * sent.total(), rel=0.2)
    replies = [frame for _, frame in frames(garbled) if frame[0] == "A"]
    wrong_address = np.array([crc(frame) for frame in replies]) != garbled.replies["address"]
    assert list(wrong_address) == list(garbled.replies["corrupt"])

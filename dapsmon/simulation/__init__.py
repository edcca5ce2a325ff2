"""Simulated traffic with its truth. It shares no decoding, geometry or atmosphere code with the monitor.

    faults = (Fault("ground_speed_bias", 10, aircraft=3),)
    scenario = Scenario(seed=1, aircraft=20, duration_s=900, faults=faults)
    run = simulate(scenario, "asterix")     # or "beast" or "csv": the same flights
    run.data                                # the bytes of a recording
    run.aircraft[3].icao                    # also .callsign, .role, .adsb, .faults
    run.expected_findings                   # {(icao, check)}
    run.replies                             # REPLY rows: register, payload, true values, turning, range_nm
    run.counts["messages"]

    for start_s, end_s, data in stream(demo_scenario(), "beast", piece_s=0.5): ...   # endless, to be paced
    for chunk in chunks(scenario): chunk.data, chunk.arrivals, chunk.replies()       # truth in bounded memory

    plant(payloads, 0x50, Fault("roll_inverted"))   # in any payloads, recorded ones too

Beast and ASTERIX carry no date, and Beast no site: give the monitor `scenario.date` and `scenario.site`.
FAULT_KINDS lists the faults.
"""

from dapsmon.simulation.faults import FAULT_KINDS, Fault, plant
from dapsmon.simulation.fleet import Aircraft
from dapsmon.simulation.forecast import weather_grid, weather_table
from dapsmon.simulation.run import Chunk, Piece, Simulation, chunks, clock_offset_s, simulate, stream
from dapsmon.simulation.scenario import Format, Scenario, demo_scenario
from dapsmon.simulation.truth import REPLY, STATE

__all__ = [
    "FAULT_KINDS",
    "REPLY",
    "STATE",
    "Aircraft",
    "Chunk",
    "Fault",
    "Format",
    "Piece",
    "Scenario",
    "Simulation",
    "chunks",
    "clock_offset_s",
    "demo_scenario",
    "plant",
    "simulate",
    "stream",
    "weather_grid",
    "weather_table",
]

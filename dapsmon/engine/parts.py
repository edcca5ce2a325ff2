"""All that the engine remembers, as lists of the parts that other modules own. It is allocated once."""

import math
from typing import Annotated

from dapsmon.checks.calibrated.air_reports import OwnReports
from dapsmon.checks.calibrated.comparisons import Comparisons, Lags, SensorScatter
from dapsmon.checks.calibrated.turn import ReportedTurn
from dapsmon.checks.calibrated.vertical_rates import BaroGusts
from dapsmon.checks.consistency import (
    address,
    air_ground_status,
    altitude,
    baro_setting,
    capability,
    flight_id,
    frozen,
    plausibility,
    register_swap,
    required_parameters,
    selected_altitude,
)
from dapsmon.checks.findings import Findings
from dapsmon.checks.samples import FlightTally, SampleLog
from dapsmon.checks.static.payloads import AllowedValues
from dapsmon.kernels import Array, Row, subkernel
from dapsmon.reference.air.declination import DeclinationGrid
from dapsmon.reference.air.local_air import Airspace, LocalAir
from dapsmon.reference.air_or_ground import AirOrGround
from dapsmon.reference.doubts import Doubts
from dapsmon.reference.flight_phase import Airfields, Phase
from dapsmon.reference.gnss.watch import GnssSky, GnssWatch, Watched
from dapsmon.reference.replies import Reply, WaitingReplies
from dapsmon.reference.sensor.common_errors import MeanResiduals
from dapsmon.reference.sensor.sensors import Sensors
from dapsmon.reference.track.climb import Climb
from dapsmon.reference.track.fixes import TrackLog, TrackPoint
from dapsmon.reference.track.history import Track
from dapsmon.reference.track.motion import Motion
from dapsmon.reference.track.smoothing import Window
from dapsmon.traffic.events import MAX_SENSORS
from dapsmon.verdicts.biases import FlightBiases, TrafficBiases
from dapsmon.verdicts.evidence import FlightEvidence


class Activity(Row):
    first_heard: float  # in feed time
    active_at: float
    settled: bool  # it has been judged on all that it has sent
    messages: int
    empty_replies: int
    altitude_ft: float = math.nan


class FlightState(Row):
    activity: Activity
    # The reference
    position: TrackPoint
    air_or_ground: AirOrGround
    motion: Motion
    climb: Climb
    air: LocalAir
    phase: Phase
    gnss: GnssWatch
    doubts: Doubts
    means: MeanResiduals
    waiting: WaitingReplies
    track: Track
    # The checks
    tally: FlightTally
    lags: Lags
    turn: ReportedTurn
    gusts: BaroGusts
    own_reports: OwnReports
    address_signs: address.AddressSigns
    status: air_ground_status.WrongStatus
    altitudes: altitude.Altitudes
    capabilities: capability.Capabilities
    identities: flight_id.Identities
    pressure_setting: baro_setting.PressureSetting
    runs: frozen.Runs
    swap: register_swap.LastSwap
    selected: selected_altitude.SelectedAltitude
    supplies: required_parameters.Supplies
    limits: plausibility.Plausibility
    # The verdicts
    evidence: FlightEvidence
    findings: Findings
    biases: FlightBiases


class SourceState(Row):
    is_classic: bool
    for_history: bool
    is_crowded: bool  # its flights do not fit in the processor's cache
    flights_opened: int
    arriving: Reply
    # The reference
    window: Window
    sensors: Sensors
    airspace: Airspace
    airfields: Airfields
    gnss: GnssSky
    declination: DeclinationGrid
    track_log: TrackLog
    # The checks
    allowed: AllowedValues
    scatters: Annotated[Array[SensorScatter], MAX_SENSORS]
    local_settings: baro_setting.LocalSettings
    comparisons: Comparisons
    log: SampleLog
    # The verdicts
    traffic_biases: Annotated[Array[TrafficBiases], MAX_SENSORS]


@subkernel
def watched(source: SourceState, flight: FlightState) -> Watched:
    return Watched(flight.gnss, flight.doubts, flight.position, source.gnss, source.airspace.winds.field)

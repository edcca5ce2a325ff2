"""Longitudinal risk when positions come from periodic ADS reports (Nagaoka, Amai and Sumiya)."""

import math
from dataclasses import dataclass
from typing import Literal

from dapsmon.errors import InputError
from dapsmon.risk.models.common import (
    MINUTES_PER_HOUR,
    Encounter,
    require_finite,
    require_non_negative,
    require_positive,
    require_probability,
)
from dapsmon.risk.models.error_sum import exceedance, weighted_exceedance
from dapsmon.risk.models.lateral import difference_density

Denominator = Literal["minimum", "kinematic"]
REFERENCE_INTERVAL_MIN = 16.0


@dataclass(frozen=True, kw_only=True)
class AdsModel(Encounter):
    mu_nm: float  # math.inf makes the spacings uniform
    S_min_nm: float = 50.0
    L_nm: float = 280.0
    rho: float = 0.757
    lambda_nm: float = 3.34
    m16_nm: float = -1.50
    gamma16_nm: float = 1.52
    k_kt: float = 7.16
    T_r_min: float = 16.0
    tau_min: float = 4.0
    v_x_kt: float = 35.0
    v_y_kt: float = 20.0
    P_y0: float = 0.02
    P_z0: float = 0.41
    bias_sign: int = 1
    denominator: Denominator = "minimum"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive(
            mu_nm=1.0 if self.mu_nm == math.inf else self.mu_nm,
            S_min_nm=self.S_min_nm,
            L_nm=self.L_nm,
            lambda_nm=self.lambda_nm,
            gamma16_nm=self.gamma16_nm,
            k_kt=self.k_kt,
            T_r_min=self.T_r_min,
        )
        require_finite(m16_nm=self.m16_nm)
        require_non_negative(tau_min=self.tau_min)
        require_probability(rho=self.rho, P_y0=self.P_y0, P_z0=self.P_z0)
        if self.bias_sign not in (1, -1):
            raise InputError(f"bias_sign must be 1 or -1, not {self.bias_sign}")
        if self.denominator not in ("minimum", "kinematic"):
            raise InputError(f"denominator must be 'minimum' or 'kinematic', not {self.denominator!r}")

    @property
    def m_nm(self) -> float:
        return self.m16_nm * self.T_r_min / REFERENCE_INTERVAL_MIN

    @property
    def gamma_nm(self) -> float:
        return self.gamma16_nm * self.T_r_min / REFERENCE_INTERVAL_MIN

    @property
    def c_nm(self) -> float:
        """The scale of the distance that the speed difference closes before a controller can act."""
        return self.k_kt * (self.T_r_min + self.tau_min) / MINUTES_PER_HOUR

    @property
    def spacing_normaliser_nm(self) -> float:
        return self.L_nm if self.mu_nm == math.inf else -self.mu_nm * math.expm1(-self.L_nm / self.mu_nm)

    def margin_nm(self, gap_nm: float) -> float:
        """u: the summed error that brings two aircraft with this nominal gap into overlap."""
        return gap_nm + self.bias_sign * self.m_nm - self.lambda_x_nm

    def position_error_density(self, x_nm: float) -> float:
        """g: the navigation and extrapolation errors of one aircraft, together."""
        return difference_density(x_nm + self.m_nm, self.lambda_nm, self.gamma_nm)

    def lost_gap_probability(self, gap_nm: float) -> float:
        """F: the chance that position errors alone use up the gap."""
        return exceedance(self.margin_nm(gap_nm), self.lambda_nm, self.gamma_nm)

    def closing_probability(self, gap_nm: float) -> float:
        """U: the chance that the gap is gone before an intervention takes effect."""
        return exceedance(self.margin_nm(gap_nm), self.lambda_nm, self.gamma_nm, self.c_nm)


@dataclass(frozen=True)
class AdsRisk:
    Q: float
    N_ax_per_h: float  # with the model's own denominator
    N_ax_minimum_per_h: float
    N_ax_kinematic_per_h: float


def longitudinal_ads_risk(model: AdsModel) -> AdsRisk:
    """Accidents per flight hour from the loss of a distance minimum."""
    scales = model.lambda_nm, model.gamma_nm, model.c_nm
    integral = weighted_exceedance(model.margin_nm(model.S_min_nm), model.L_nm, 1 / model.mu_nm, *scales)
    q = integral / model.spacing_normaliser_nm
    numerator = 4 * model.lambda_x_nm * model.rho * q * model.P_y0 * model.P_z0 * model.rate_per_h
    minimum = numerator / model.S_min_nm
    kinematic = numerator / (model.v_x_kt * model.T_r_min / MINUTES_PER_HOUR)
    return AdsRisk(q, minimum if model.denominator == "minimum" else kinematic, minimum, kinematic)

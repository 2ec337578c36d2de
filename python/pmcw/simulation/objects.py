"""What a simulated radar sees: targets, interferers, leakage and noise."""

from dataclasses import MISSING, dataclass
from typing import Any

from .. import checks, limits
from ..codes.load import load_codes
from ..errors import PmcwError
from .link_budget import LinkBudget

INTERFERER_KINDS = ("pmcw", "fmcw", "tone")
_MAX_SPEED = 1e5
_MAX_RANGE = 1e12
_LEVEL = (-2 * limits.MAX_LEVEL_DB, limits.MAX_LEVEL_DB)
_RATE = (-limits.MAX_RATE_HZ, limits.MAX_RATE_HZ)


def _check_numbers(owner: Any, **bounds: tuple[float, float]) -> None:
    """Check these fields in place. Those whose default is None may be None."""
    for name, (low, high) in bounds.items():
        value = getattr(owner, name)
        if value is not None or getattr(type(owner), name, MISSING) is not None:
            object.__setattr__(owner, name, checks.number(name, value, low, high))


@dataclass(frozen=True)
class Body:
    """What targets and interferers share.

    Args:
        range: Metres from the radar at the start.
        velocity: Metres a second; positive approaches. At range 0 it passes, and recedes.
        power_db: Received power over that of the transmit stream. By default 0, or what the
            link budget gives.
        phase_deg: Carrier phase at the start. By default 0; a sweep draws it afresh.
        moving: False holds the range and keeps the Doppler shift.
        travel: Metres after which it is back at `range`, for scenes that run for ever.
        enabled: False silences it.
    """

    range: float
    velocity: float = 0.0
    power_db: float | None = None
    phase_deg: float | None = None
    moving: bool = True
    travel: float | None = None
    enabled: bool = True

    def __post_init__(self) -> None:
        _check_numbers(
            self,
            range=(0, _MAX_RANGE),
            velocity=(-_MAX_SPEED, _MAX_SPEED),
            power_db=_LEVEL,
            phase_deg=(-1e9, 1e9),
            travel=(1e-9, _MAX_RANGE),
        )
        for name in ("moving", "enabled"):
            object.__setattr__(self, name, checks.flag(name, getattr(self, name)))


@dataclass(frozen=True)
class Target(Body):
    """A point target.

    Args:
        rcs_dbsm: Cross-section, in place of `power_db`; needs a link budget.
        swerling: 0 is steady; 1 draws a Rayleigh amplitude and a phase for each frame.
    """

    rcs_dbsm: float | None = None
    swerling: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_numbers(self, rcs_dbsm=_LEVEL)
        object.__setattr__(self, "swerling", checks.integer("swerling", self.swerling, 0, 1))
        if self.power_db is not None and self.rcs_dbsm is not None:
            raise PmcwError("give power_db or rcs_dbsm, not both")


@dataclass(frozen=True)
class Interferer(Body):
    """Another transmitter, heard over a one-way path.

    Args:
        kind: "pmcw", "fmcw" or "tone".
        code, code_index: A PMCW interferer's code. Without one it is the channel's next input.
        chip_rate: That code's chip rate; by default the radar's.
        timing_offset: How late it starts its period or chirp, in the radar's chips. By default
            0; a sweep draws it afresh.
        carrier_offset: Its carrier less the radar's, in Hz.
        clock_offset_ppm: How fast its chip clock runs.
        bandwidth, chirp_time: The sawtooth sweep of "fmcw" in Hz, about its carrier, and seconds.
        eirp_dbm: Radiated power, in place of `power_db`; needs a link budget.
    """

    range: float = 0.0
    kind: str = "pmcw"
    code: Any = None
    code_index: int = 0
    chip_rate: float | None = None
    timing_offset: float | None = None
    carrier_offset: float = 0.0
    clock_offset_ppm: float = 0.0
    bandwidth: float = 300e6
    chirp_time: float = 40e-6
    eirp_dbm: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "kind", checks.choice("kind", self.kind, INTERFERER_KINDS))
        object.__setattr__(self, "code_index", checks.integer("code_index", self.code_index, 0))
        _check_numbers(
            self,
            chip_rate=(1e-3, limits.MAX_RATE_HZ),
            timing_offset=(-1e12, 1e12),
            carrier_offset=_RATE,
            clock_offset_ppm=(-1e4, 1e4),
            bandwidth=_RATE,
            chirp_time=(1e-12, 1e6),
            eirp_dbm=_LEVEL,
        )
        if self.power_db is not None and self.eirp_dbm is not None:
            raise PmcwError("give power_db or eirp_dbm, not both")
        if self.code is not None:
            if self.kind != "pmcw":
                raise PmcwError(f"an interferer of kind {self.kind!r} takes no code")
            object.__setattr__(self, "code", load_codes(self.code))
            self.code.code(self.code_index)
        elif self.chip_rate is not None:
            raise PmcwError("chip_rate needs a code")

    @property
    def is_stream(self) -> bool:
        return self.kind == "pmcw" and self.code is None


def as_list(name: str, given: Any) -> list:
    if given is None:
        return []
    if not isinstance(given, list | tuple):
        raise PmcwError(f"{name} must be a list, not {checks.shown(given)}")
    checks.integer(f"the number of {name}", len(given), 0, limits.MAX_SCENE_OBJECTS)
    return list(given)


@dataclass(frozen=True)
class Environment:
    """Everything between a radar's transmitter and its receiver.

    Args:
        targets, interferers: Objects, dicts of their fields, or (range, velocity, power_db).
        noise_power_db: Noise power a sample. By default none, or the link budget's.
        leakage_db: Direct transmit leakage at range 0. By default none.
        phase_noise_hz: The oscillator's 3 dB linewidth.
        link_budget: A LinkBudget or a dict of its fields.
    """

    targets: tuple[Target, ...] = ()
    interferers: tuple[Interferer, ...] = ()
    noise_power_db: float | None = None
    leakage_db: float | None = None
    phase_noise_hz: float = 0.0
    link_budget: LinkBudget | None = None

    def __post_init__(self) -> None:
        for name, kind in (("targets", Target), ("interferers", Interferer)):
            given = enumerate(as_list(name, getattr(self, name)))
            object.__setattr__(
                self, name, tuple(checks.build(kind, x, f"{name}.{i}") for i, x in given)
            )
        _check_numbers(self, noise_power_db=_LEVEL, leakage_db=_LEVEL, phase_noise_hz=(0, _RATE[1]))
        if self.link_budget is not None:
            budget = checks.build(LinkBudget, self.link_budget, "link_budget")
            object.__setattr__(self, "link_budget", budget)
        elif any(target.rcs_dbsm is not None for target in self.targets) or any(
            interferer.eirp_dbm is not None for interferer in self.interferers
        ):
            raise PmcwError("rcs_dbsm and eirp_dbm need a link_budget; {} gives a typical one")

    @property
    def streams(self) -> int:
        """How many interferers come from input streams."""
        return sum(interferer.is_stream for interferer in self.interferers)

"""The paper's red cell: a network of springs and hinges with a fixed area and volume.

`docs/example.md` gives the model, and says where this run departs from the paper's.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from lmecurv.arrays import Floats, Ints
from lmecurv.errors import InputError
from lmecurv.models.redcell_forces import Membrane
from lmecurv.models.surfaces import evans_fung
from lmecurv.models.tilings import geodesic
from lmecurv.units import AVOGADRO, BOLTZMANN, JOULE

AREA = 4.986e9  # Å²
MASS = 5.82625e-20 * 1000 * AVOGADRO  # g/mol
SPRING = 8.3e-6 * 1e-20 * JOULE  # kJ/mol/Å²
STIFFNESS = 130e-20 * JOULE  # D, kJ/mol
TEMPERATURE = 309.0  # K
TIME_UNIT = math.sqrt(MASS / (100 * SPRING))  # t0 = sqrt(m/k), ps
STEPS_PER_UNIT = 80
PAPER_FREQUENCY = 24
FREQUENCIES = range(4, PAPER_FREQUENCY + 1)

_PAPER_REST_LENGTH = 1000.0  # Å
_REDUCED_VOLUME = {"biconcave": 0.65, "sphere": 1.0}
_THERMOSTAT_STEPS = 10
_FRICTION = 0.1  # 1/t0; about critical for the slowest changes of shape
_SETTLING = ((1.0, 20), (_FRICTION, 180))  # friction and duration in t0


@dataclass(frozen=True)
class RedCell:
    """A seeded run of 10 frequency² + 2 particles, with a frame every `interval` t0.

    Below the paper's frequency it is the same cell, on fewer and longer springs.
    """

    shape: Literal["biconcave", "sphere"] = "biconcave"
    frequency: int = PAPER_FREQUENCY
    frames: int = 50
    interval: float = 2.5
    seed: int = 0

    def __post_init__(self) -> None:
        if self.shape not in _REDUCED_VOLUME:
            raise InputError(f"There is no shape {self.shape!r}. Choose biconcave or sphere.")
        if self.frequency not in FREQUENCIES:
            raise InputError(f"Choose a frequency from {FREQUENCIES[0]} to {FREQUENCIES[-1]}.")
        if self.frames < 1 or self.seed < 0 or not 1 <= self.interval * STEPS_PER_UNIT < math.inf:
            raise InputError(
                f"Give at least one frame, an interval of at least {1 / STEPS_PER_UNIT} t0, "
                "and a seed of 0 or more."
            )

    @property
    def particles(self) -> int:
        return 10 * self.frequency**2 + 2

    @property
    def rest_length(self) -> float:
        """In Å."""
        return _PAPER_REST_LENGTH * PAPER_FREQUENCY / self.frequency

    @property
    def energy_unit(self) -> float:
        """That of `membrane`, in kJ/mol."""
        return SPRING * self.rest_length**2

    @property
    def steps_per_frame(self) -> int:
        return round(self.interval * STEPS_PER_UNIT)

    @property
    def total_steps(self) -> int:
        """Including those in which the cell settles."""
        settling = sum(duration for _, duration in _SETTLING) * STEPS_PER_UNIT
        return settling + self.frames * self.steps_per_frame

    @cached_property
    def membrane(self) -> Membrane:
        directions, triangles = geodesic(self.frequency)
        area = AREA / self.rest_length**2
        sphere = _scaled_to(area, directions, triangles)
        volume = _REDUCED_VOLUME[self.shape] * np.linalg.det(sphere[triangles]).sum() / 6
        return Membrane.of(triangles, STIFFNESS / self.energy_unit, area, volume)

    def run(self, advance: Callable[[int], object] = lambda steps: None) -> Iterator[Floats]:
        """Positions (N, 3) in Å: those of the settled cell at time 0, then each frame's."""
        points, triangles = geodesic(self.frequency)
        if self.shape == "biconcave":
            points = _onto_biconcave(points)
        points = _scaled_to(self.membrane.area, points, triangles)
        thermal_energy = BOLTZMANN * TEMPERATURE / self.energy_unit
        dynamics = _Langevin(self.membrane, points, thermal_energy, self.seed, advance)
        for friction, duration in _SETTLING:
            dynamics.run(duration * STEPS_PER_UNIT, friction)
        yield self.rest_length * dynamics.points
        for _ in range(self.frames):
            dynamics.run(self.steps_per_frame, _FRICTION)
            yield self.rest_length * dynamics.points


class _Langevin:
    """Leapfrog steps, with friction and noise in the middle of every tenth drift (BAOAB)."""

    def __init__(
        self,
        membrane: Membrane,
        points: Floats,
        thermal_energy: float,
        seed: int,
        advance: Callable[[int], object],
    ) -> None:
        self.points, self._velocities = points, np.zeros_like(points)
        self._membrane, self._thermal_energy, self._advance = membrane, thermal_energy, advance
        self._random, self._step = np.random.default_rng(seed), 0

    def run(self, steps: int, friction: float) -> None:
        points, velocities, dt = self.points, self._velocities, 1 / STEPS_PER_UNIT
        kept = math.exp(-friction * _THERMOSTAT_STEPS * dt)
        kick = math.sqrt((1 - kept**2) * self._thermal_energy)
        for _ in range(steps):
            velocities += dt * self._membrane.energy_and_forces(points)[1]
            self._step += 1
            if self._step % _THERMOSTAT_STEPS:
                points += dt * velocities
            else:
                points += dt / 2 * velocities
                velocities *= kept
                velocities += kick * self._random.standard_normal(points.shape)
                points += dt / 2 * velocities
            self._advance(1)
        if not np.mean(velocities**2) < 1:
            raise InputError("The simulation became unstable. Try another seed.")


def _scaled_to(area: float, points: Floats, triangles: Ints) -> Floats:
    a, b, c = points[triangles.T]
    return points * math.sqrt(2 * area / np.linalg.norm(np.cross(b - a, c - a), axis=1).sum())


def _onto_biconcave(directions: Floats) -> Floats:
    """Map the unit sphere onto Evans and Fung's cell, keeping each node's share of the area."""
    cell = evans_fung(2 * PAPER_FREQUENCY).points
    meridian = cell[np.argsort(-geodesic(2 * PAPER_FREQUENCY)[0][:, 2])]
    radii, heights = np.hypot(meridian[:, 0], meridian[:, 1]), meridian[:, 2]
    bands = np.hypot(np.diff(radii), np.diff(heights)) * (radii[1:] + radii[:-1])
    shares = np.append(0, np.cumsum(bands)) / bands.sum()
    x, y, z = directions.T
    radius, height = (np.interp((1 - z) / 2, shares, values) for values in (radii, heights))
    azimuth = np.arctan2(y, x)
    return np.column_stack([radius * np.cos(azimuth), radius * np.sin(azimuth), height])

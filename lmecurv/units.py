"""Energy units. lmecurv works in Å, ps and kJ/mol."""

import math
import re

from lmecurv.errors import InputError

AVOGADRO = 6.02214076e23
BOLTZMANN = 1.380649e-23 * AVOGADRO / 1000  # kJ/mol/K
JOULE = AVOGADRO / 1000  # kJ/mol
ELECTRON_VOLT = 1.602176634e-19 * JOULE
KILOCALORIE = 4.184

_ENERGIES = {"": 1.0, "kj/mol": 1.0, "kcal/mol": KILOCALORIE, "j": JOULE, "ev": ELECTRON_VOLT}


def parse_energy(text: str, temperature: float | None) -> float:
    """A positive energy such as ``782.9``, ``130e-20J`` or ``20kT``, in kJ/mol."""
    match = re.fullmatch(r"\s*(\+?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(\S*)\s*", text)
    unit = match[2].lower() if match else None
    if not match or unit not in (*_ENERGIES, "kt") or not 0 < float(match[1]) < math.inf:
        raise InputError(
            f"{text!r} is not an energy that lmecurv knows. Give a positive number in kJ/mol, or "
            "add one of the units J, eV, kJ/mol, kcal/mol or kT, as in 130e-20J."
        )
    if unit != "kt":
        return float(match[1]) * _ENERGIES[match[2].lower()]
    if temperature is None:
        raise InputError(f"{text!r} needs a temperature. Add --temperature.")
    return float(match[1]) * BOLTZMANN * temperature

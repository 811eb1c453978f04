"""Fit a solution file's fields to an instance: shapes, frequencies and the base of the indices."""

import logging
from dataclasses import dataclass
from typing import Any

import numpy as np

from milpbench.errors import InputError
from milpbench.parameters import whole_number
from milpbench.problem.arrays import Floats, numeric, require, with_shape
from milpbench.problem.instance import Instance
from milpbench.scenario.propagation import watts

_log = logging.getLogger("milpbench")


@dataclass(frozen=True)
class Answer:
    """One slot's solution, 0-based and not yet checked. `channels` and `powers_w` have shape (K,)."""

    slot: int
    channels: Floats
    powers_w: Floats | None
    seconds: float | None


def answers(fields: dict[str, Any], instance: Instance, base: int | None) -> list[Answer]:
    """The solution of each slot that `fields` covers. `base` is the declared first index, if any."""
    if fields.get("digest", instance.digest) != instance.digest:
        raise InputError(f"digest: the solution is for other data than {instance.name} holds now")
    slots = numeric("slots", fields.get("slots", np.arange(instance.num_slots))).ravel()

    def per_uav(name: str) -> Floats:
        meaning = "slots x UAVs" if "slots" in fields else "slots x UAVs; list `slots` to give only some"
        return with_shape(name, numeric(name, fields[name]), (len(slots), instance.num_uavs), meaning)

    if "channels" not in fields:
        channels = _nearest_channels(per_uav("frequencies_mhz"), instance)
    else:
        base = _base("channels", per_uav("channels"), instance.num_channels, base)
        channels = per_uav("channels") - base
    slots -= _base("slots", slots, instance.num_slots, None if _shown(slots, instance.num_slots) else base, quiet=True)
    usable = (slots >= 0) & (slots < instance.num_slots) & (slots % 1 == 0)
    require("slots", slots, usable, f"one of the instance's {instance.num_slots} slots")
    if len(set(slots)) < len(slots):
        raise InputError("slots: a slot is listed twice")
    powers: Any = [None] * len(slots)
    if "powers_w" in fields or "powers_dbm" in fields:
        powers = per_uav("powers_w") if "powers_w" in fields else watts(np.minimum(per_uav("powers_dbm"), 1e3))
    seconds: Any = [None] * len(slots)
    if "seconds" in fields:
        times = with_shape("seconds", numeric("seconds", fields["seconds"]), slots.shape, "one for each slot")
        require("seconds", times, np.isfinite(times) & (times >= 0), "finite and not negative")
        seconds = times.tolist()
    return [Answer(int(slot), *rest) for slot, *rest in zip(slots, channels, powers, seconds, strict=True)]


def declared_base(fields: dict[str, Any], flag: int | None) -> int | None:
    """The base that the file or the caller declares. They must agree."""
    if "index_base" not in fields:
        return flag
    own = whole_number("index_base", fields["index_base"], least=0, most=1)
    if flag is not None and flag != own:
        raise InputError(f"index_base: the file says {own}, but {flag} was asked for")
    return own


def _shown(indices: Floats, count: int) -> list[int]:
    """The bases that the indices give away: 0 can only be 0-based, and `count` only 1-based."""
    return [base for base, sign in enumerate((0, count)) if (indices == sign).any()]


def _base(name: str, indices: Floats, count: int, declared: int | None, *, quiet: bool = False) -> int:
    shown = _shown(indices, count)
    if declared is not None:
        if shown == [1 - declared]:
            raise InputError(f"{name}: declared as {declared}-based, but index {count * shown[0]} appears")
        return declared
    if len(shown) != 1:
        sign = f"both 0 and {count} appear" if shown else f"neither 0 nor {count} appears"
        raise InputError(
            f"{name}: the file does not show whether indices start at 0 or 1 ({sign}). "
            "Pass --one-based or --zero-based, or add `index_base` to the file"
        )
    if not quiet:
        _log.warning(f"Reading {name} as {shown[0]}-based, since index {count * shown[0]} appears.")
    return shown[0]


def _nearest_channels(frequencies: Floats, instance: Instance) -> Floats:
    """A frequency may be rounded, so long as it is plainly nearer one channel than any other."""
    order = np.argsort(instance.frequencies_mhz)
    ladder = instance.frequencies_mhz[order]
    place = np.searchsorted((ladder[1:] + ladder[:-1]) / 2, frequencies)
    room = np.minimum(np.diff(ladder, prepend=0), np.diff(ladder, append=np.inf))
    close = np.abs(frequencies - ladder[place]) < np.minimum(room / 10, 1e-3 * ladder)[place]
    require("frequencies_mhz", frequencies, close, "the frequency of exactly one of the instance's channels, in MHz")
    return order[place].astype(float)

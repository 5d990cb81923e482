"""Reliability and availability of process plants."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from reliabkit._common import moved as _moved
from reliabkit.errors import AccuracyError, InputError, TooLargeError
from reliabkit.markov.chain import Chain
from reliabkit.markov.plant import Plant
from reliabkit.markov.stage import Stage

if TYPE_CHECKING:
    from reliabkit.boolean.structure import Structure
    from reliabkit.markov.general_repair import RepairModel
    from reliabkit.markov.simulation import simulate
    from reliabkit.readers.log import read_log
    from reliabkit.readers.open_psa import read_open_psa
    from reliabkit.readers.plant import read_costs, read_plant
    from reliabkit.stats.intervals import availability_interval
    from reliabkit.stats.log import Log

__version__ = "0.3.0"

__all__ = [
    "AccuracyError",
    "Chain",
    "InputError",
    "Log",
    "Plant",
    "RepairModel",
    "Stage",
    "Structure",
    "TooLargeError",
    "availability_interval",
    "read_costs",
    "read_log",
    "read_open_psa",
    "read_plant",
    "simulate",
]

# Loaded on first use, so that the mathematics never pays for the readers and their libraries.
_HOMES = {
    "Log": "stats.log",
    "RepairModel": "markov.general_repair",
    "Structure": "boolean.structure",
    "availability_interval": "stats.intervals",
    "read_costs": "readers.plant",
    "read_log": "readers.log",
    "read_open_psa": "readers.open_psa",
    "read_plant": "readers.plant",
    "simulate": "markov.simulation",
}

sys.meta_path.append(_moved.MovedModules())


def __getattr__(name: str) -> Any:
    if name in _moved.SUBJECTS or f"reliabkit.{name}" in _moved.HOMES:
        return import_module(f"reliabkit.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'reliabkit' has no attribute {name!r}")
    return getattr(import_module(f"reliabkit.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})

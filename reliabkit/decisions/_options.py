"""The improvements that a plant can be given."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from reliabkit._common.limits import MAX_UNITS
from reliabkit.markov.plant import Plant
from reliabkit.markov.stage import Stage
from reliabkit.markov.stagewise import last_level

SPARE, CREW, FASTER_REPAIR, SHARED_CREW = KINDS = "spare", "crew", "faster repair", "shared crew"

Option = tuple[str | None, str]  # a stage's name, or None for the whole plant, and a kind
Options = tuple[Option, ...]


def kinds_for(stage: Stage) -> list[str]:
    """List what can be done to a stage. A ladder's rates do not say what a spare would do."""
    if stage.repair_rates:
        return [FASTER_REPAIR]
    if stage.planned_every and not stage.failure_rate:  # a shutdown
        return []
    fits = (stage.units + 1) * (stage.planned_for or 0) <= (stage.planned_every or 0)
    return [SPARE] * (fits and stage.units < MAX_UNITS) + [CREW, FASTER_REPAIR]


def improved(stage: Stage, kinds: Iterable[str], repair_cut: float) -> Stage:
    """Give a stage some improvements."""
    changes: dict[str, Any] = {}
    for kind in kinds:
        if kind == SPARE:
            changes["units"] = stage.units + 1
            # Only a single unit can run on when failed, so the saving is a little understated.
            changes["output_when_failed"] = 0
            changes["modes"] = stage.modes and tuple(m._replace(output=0) for m in stage.modes)
        elif kind == CREW:
            changes["crews"] = stage.crews + 1
        elif stage.repair_rates:
            changes["repair_rates"] = tuple(rate / (1 - repair_cut) for rate in stage.repair_rates)
        else:
            changes["repair_rate"] = stage.repair_rate / (1 - repair_cut)
    return replace(stage, **changes) if changes else stage


def improved_plant(plant: Plant, options: Iterable[Option], repair_cut: float) -> Plant:
    """Give a plant some improvements."""
    kinds: dict[str | None, list[str]] = {}
    for name, kind in options:
        kinds.setdefault(name, []).append(kind)
    return replace(
        plant,
        stages=[improved(stage, kinds.get(stage.name, ()), repair_cut) for stage in plant.stages],
        crews=plant.crews and plant.crews + (None in kinds),
    )


class Offer(NamedTuple):
    """Some improvements to one stage, and the stage with them made."""

    options: Options
    stage: Stage


def offers(
    stage: Stage, plant: Plant, kinds: Sequence[str], repair_cut: float, sizes: Iterable[int]
) -> Iterator[Offer]:
    """Combine the kinds so many at a time, but never add a crew that could not be put to work."""
    for size in sizes:
        for chosen in itertools.combinations(kinds, size):
            changed = improved(stage, chosen, repair_cut)
            most_failed = last_level(changed, plant.while_down)
            if CREW not in chosen or changed.crews <= min(most_failed, plant.crews or most_failed):
                yield Offer(tuple((stage.name, kind) for kind in chosen), changed)

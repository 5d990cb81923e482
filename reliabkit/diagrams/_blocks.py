"""The reliability block diagram of a plant."""

import math
import textwrap
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from reliabkit.diagrams._canvas import WORKING, arrowhead, box, canvas, line, write
from reliabkit.markov import stagewise
from reliabkit.markov.plant import Plant
from reliabkit.markov.stage import Stage

_MOST_STAGES = 60
_MOST_UNITS = 4
_PITCH, _UNIT_PITCH = 1.2, 0.3
_TANK, _LABEL = 0.5, 0.2  # heights
_UNIT = (0.72, 0.22)
_IDLE: dict[str, Any] = WORKING | {"facecolor": "white", "linestyle": (0, (3, 1.5))}
_Train = tuple[float, list[Stage]]  # its share of the output, and its stages


class _Block(NamedTuple):
    """What stands at one place along the plant's line: a stage, a tank, or trains side by side.

    ``draw`` takes the axes, the block's first slot, the line's level, and the room above the line.
    """

    draw: Callable[[Axes, int, float, float], None]
    half: float  # the room that it needs above the line, and again below
    depth: float  # for a caption under that; none for trains, which hold their own
    slots: int = 1


def _room(stages: list[Stage]) -> tuple[float, float]:
    """Give the room that stages in series need above their line, and that for their captions."""
    units = max(min(stage.units, _MOST_UNITS) for stage in stages)
    lines = max(_caption(stage).count("\n") + 1 for stage in stages)
    return units * _UNIT_PITCH / 2, lines * 0.15 + 0.2


def _blocks(trains: list[_Train]) -> Iterator[_Block]:
    """Yield the block of a lone stage or of a bank of trains, and then any tank after it."""
    _, (first, *_) = trains[0]
    if first.train:
        rooms = [_room(own) for _, own in trains]
        height = sum(2 * half + depth + _LABEL for half, depth in rooms)
        slots = max(len(own) for _, own in trains)
        yield _Block(partial(_draw_trains, trains, slots), height / 2, 0, slots)
    else:
        yield _Block(partial(_draw_stage, first), *_room([first]))
    if first.tank_hours:
        yield _Block(partial(_draw_tank, first), _TANK / 2, 0.5)


def block_diagram(plant: Plant) -> Figure:
    """Draw a plant's stages in series, with each stage's units, and any trains, in parallel.

    Units in cold standby are dashed, and a tank stands after its stage. Of a very long plant the
    first 60 stages are drawn, and the figure says how many follow.
    """
    if not hasattr(plant, "stages"):
        raise ValueError(f"a block diagram needs a Plant, not {type(plant).__name__}")
    banks = [
        [(train.share, [plant.stages[i] for i in train.members]) for train in bank]
        for bank in stagewise.banks(plant.stages)
        if bank[0].members[0] < _MOST_STAGES  # a bank that begins among these is drawn whole
    ]
    left_out = len(plant.stages) - sum(len(own) for bank in banks for _, own in bank)
    rows, per_row = _rows([block for bank in banks for block in _blocks(bank)])
    halves = [max(block.half for block in row) for row in rows]
    # The captions of a row's stages and tanks are level, under the tallest of them.
    plain = [max((block.half for block in row if block.depth), default=0) for row in rows]
    depths = [
        max(max(block.depth for block in row) + (lone - half), 0.1)
        for row, half, lone in zip(rows, halves, plain, strict=True)
    ]
    height = 2 * sum(halves) + sum(depths) + 0.1 * len(rows) + (0.2 if left_out else 0)
    fig, axes = canvas((-0.2, -height), (per_row * _PITCH + 0.2, 0.05))
    top = 0.0
    for number, row in enumerate(rows):
        level, place = top - halves[number], 0
        for block in row:
            block.draw(axes, place, level, plain[number] if block.depth else block.half)
            place += block.slots
        top -= 2 * halves[number] + depths[number] + 0.1
        end = place * _PITCH
        line(axes, (-0.12, level), (0, level))
        line(axes, (end, level), (end + 0.12, level))
        if row is rows[-1]:
            arrowhead(axes, (end, level), (end + 0.16, level))
        else:
            turn = [(end + 0.12, level), (end + 0.12, top + 0.1), (-0.12, top + 0.1)]
            line(axes, *turn, (-0.12, top - halves[number + 1]))
    if left_out:
        write(axes, (per_row * _PITCH / 2, top), f"and {left_out:,} more stages", 8)
    return fig


def _rows(blocks: list[_Block]) -> tuple[list[list[_Block]], int]:
    """Break the line into even rows, and return them with the number of slots in a full one."""
    slots = [block.slots for block in blocks]
    widest = 4 if sum(slots) <= 16 else 6  # a phone shows four legibly
    per_row = max(math.ceil(sum(slots) / math.ceil(sum(slots) / widest)), *slots)
    rows: list[list[_Block]] = [[]]
    for block in blocks:
        if sum(own.slots for own in rows[-1]) + block.slots > per_row:
            rows.append([])
        rows[-1].append(block)
    return rows, per_row


def _draw_trains(
    trains: list[_Train], slots: int, axes: Axes, place: int, level: float, room: float
) -> None:
    top, left, right = level + room, place * _PITCH, (place + slots) * _PITCH
    for share, stages in trains:
        half, depth = _room(stages)
        own = top - _LABEL - half
        label = f"{stages[0].train}: {100 * share:.3g}%"
        text = label if "train" in label.lower() else f"Train {label}"
        corner = left + 0.08, top - _LABEL / 2
        write(axes, corner, text, 8, ha="left", weight="bold", parse_math=False)
        for slot, stage in enumerate(stages, place):
            _draw_stage(stage, axes, slot, own, half)
        line(axes, (left, level), (left, own))
        line(axes, (left + len(stages) * _PITCH, own), (right, own), (right, level))
        top = own - half - depth


def _draw_tank(stage: Stage, axes: Axes, place: int, level: float, half: float) -> None:
    centre = (place + 0.5) * _PITCH
    line(axes, (centre - _PITCH / 2, level), (centre + _PITCH / 2, level))
    box(axes, (centre, level), (0.42, _TANK), 0.04, **_IDLE | {"linestyle": "-"})
    box(axes, (centre, level - _TANK / 6), (0.42, 2 * _TANK / 3), 0.04, **WORKING)
    catch_up = f"\n{stage.catch_up:.0%} catch-up" if stage.catch_up else ""
    text = f"Tank, {stage.tank_hours:.3g} h{catch_up}"
    write(axes, (centre, level - half - 0.04), text, 8, va="top")


def _caption(stage: Stage) -> str:
    lines = textwrap.wrap(str(stage.name), 17, max_lines=4, placeholder="…")
    if stage.units > 1 and stage.failure_rates is None:
        lines.append(f"({stage.needed} of {stage.units} needed)")
    if stage.output_share is not None and stage.failure_rates is None:
        lines.append(f"{100 * stage.output_share:.3g}%" + (" each" if stage.units > 1 else ""))
    if stage.units > 1 and stage.common_cause != 0:
        beta = stage.common_cause
        lines.append(f"β = {beta:.3g}" if isinstance(beta, float) else f"β = {beta}")
    if stage.modes and len(stage.modes) > 1:
        lines.append(f"{len(stage.modes)} modes")
    if stage.output_when_failed:
        lines.append(f"{stage.output_when_failed:.0%} when failed")
    return "\n".join(lines)


def _draw_stage(stage: Stage, axes: Axes, place: int, level: float, half: float) -> None:
    centre = (place + 0.5) * _PITCH
    drawn = min(stage.units, _MOST_UNITS)
    heights = [level + ((drawn - 1) / 2 - unit) * _UNIT_PITCH for unit in range(drawn)]
    shutdown = stage.planned_every and not stage.failure_rate
    reach = _UNIT[0] / 2 + 0.1
    for side in (-1, 1):
        line(axes, (centre + side * _PITCH / 2, level), (centre + side * reach, level))
        line(axes, (centre + side * reach, heights[0]), (centre + side * reach, heights[-1]))
    for unit, height in enumerate(heights):
        rest = stage.units - unit if unit == drawn - 1 else 1
        idle = unit >= stage.duty and stage.failure_rates is None
        line(axes, (centre - reach, height), (centre + reach, height))
        box(axes, (centre, height), _UNIT, **(_IDLE if idle or shutdown else WORKING))
        if rest > 1 or idle or shutdown:
            word = "planned" if shutdown else "standby"
            write(axes, (centre, height), f"{rest} more" if rest > 1 else word, 7.5)
    write(axes, (centre, level - half - 0.04), _caption(stage), 8, va="top", parse_math=False)

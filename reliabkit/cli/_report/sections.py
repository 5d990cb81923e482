"""The sections of the summary and the report. To add one, list it in `sections`."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from reliabkit._common.doubts import Caveat
from reliabkit.cli._report import figures, log_sections, plant_sections
from reliabkit.cli._report.analysis import Analysis
from reliabkit.cli._report.blocks import (
    Block,
    Bullets,
    Facts,
    Plot,
    Section,
    Table,
    amount,
    in_unit,
    number,
    percentage,
)
from reliabkit.cli._report.plant_results import PlantResults
from reliabkit.cli._report.summary import stage_losses, summary
from reliabkit.markov import stagewise

_MOST_DOUBTS = 3  # at the top; the rest wait for the end


def sections(analysis: Analysis, *, for_manager: bool) -> list[Section]:
    """Return the sections that apply to an analysis.

    Whoever runs the command must first see how the files were read, and how to mend that; a
    manager need not. While a doubt stands, it comes first and no advice is given.
    """
    if for_manager:
        analysis = replace(analysis, warnings=[analysis.plain.get(w, w) for w in analysis.warnings])
    reading = log_sections.reading(analysis)
    body = [
        None if for_manager else reading,
        summary(analysis),
        _warnings(analysis),
        log_sections.worst(analysis),
        *(_of_plant(analysis, analysis.results) if analysis.results else ()),
        log_sections.causes(analysis),
        log_sections.months(analysis),
        reading if for_manager else None,
        log_sections.statistics(analysis),
        Section("Notes on the counting", [Bullets(analysis.notes)]) if analysis.notes else None,
    ]
    doubts = [doubt.problem if for_manager else str(doubt) for doubt in analysis.doubts]
    first, rest = doubts[:_MOST_DOUBTS], doubts[_MOST_DOUBTS:]
    closing = [f"{len(rest)} more at the end."] * bool(rest) + [_CONFIRM if for_manager else _EDIT]
    return [
        *[Section("Doubts", [Bullets(first), " ".join(closing)], "warning")] * bool(first),
        *filter(None, body),
        *[Section("Further doubts", [Bullets(rest)], "warning")] * bool(rest),
    ]


_CONFIRM = "Someone who knows the log should settle these before the figures are used."
_EDIT = (
    "To correct or confirm the reading, add --save-recipe FILE, look that file over, and give it "
    "with --recipe FILE."
)


def _of_plant(analysis: Analysis, results: PlantResults) -> Iterator[Section | None]:
    yield _losses(results)
    yield _headline(analysis, results)
    yield plant_sections.causes(results)
    yield _stages(analysis, results)
    yield plant_sections.production(results)
    yield plant_sections.year(results)
    yield plant_sections.repair_spread(results)
    if not analysis.doubts:
        yield plant_sections.improvements(results)
        yield plant_sections.budget(results)


def _losses(results: PlantResults) -> Section | None:
    """Draw the ranking that the summary speaks of."""
    if not (losses := stage_losses(results)).any():
        return None
    label = "Full output lost" if results.runs_slowly else "Plant downtime"
    draw = partial(figures.ranked, losses, f"{label} (hours a year)")
    caption = "The hours that each stage's failures cost in a year, and its share."
    return Section("What each stage costs", [Plot(caption, draw)])


def _headline(analysis: Analysis, results: PlantResults) -> Section:
    measures, unit = analysis.measures, analysis.time_unit
    facts = log_sections.availability_facts(analysis)
    if "sheet_availability" in measures:
        facts.append(("At the sheet's own rates", percentage(measures["sheet_availability"])))
    hours = f"{number(measures['hours_down_a_year'])} hours in a year of 8,760"
    run = results.long_run
    down = plant_sections.with_error(run.unavailability, run.unavailability_error, 4)
    facts.append(("Unavailability", f"{down} ({hours})"))
    mttf = amount(measures["mttf"], unit)
    if (error := measures["mttf_error"]) > 0:
        mttf = f"{number(measures['mttf'])} ± {number(error, 2)} {unit or ''}".strip()
    facts += [
        ("Mean time to first stop (MTTF)", mttf),
        ("Mean run between stops", amount(measures["mean_up_time"], unit)),
        ("Mean stop", amount(measures["mean_down_time"], unit)),
    ]
    if analysis.pooled is not None:
        facts.append(("Failures logged", f"{analysis.pooled['failures']:,.0f}"))
        facts.append(("Downtime logged, over all units", amount(analysis.pooled["downtime"], unit)))
    blocks: list[Block] = [Facts(facts), _rules(analysis, results), *plant_sections.method(results)]
    if unit is None:
        blocks.append("No time unit is stated, so times are in whatever unit the input uses.")
    return Section("The plant", blocks)


def _rules(analysis: Analysis, results: PlantResults) -> str:
    """Say where the rates come from, and what happens during and after a stop."""
    plant, weight = results.plant, analysis.sheet_weight
    source = "log" if analysis.log else "sheet"
    source += f", blended with the sheet's as if those came from {weight:g} failures" * bool(weight)
    column = stagewise.implies_running(plant.stages)
    crews = f"The stages share {plant.crews} crew{'s' * (plant.crews != 1)}, in row order."
    return (
        f"Rates come from the {source}. During a stop the other stages "
        f"{'pause' if plant.while_down == 'pause' else 'carry on'}"
        + f", as the column {column} implies" * bool(column)
        + f". A restart of {amount(plant.restart, plant.time_unit)} follows each breakdown"
        * bool(plant.restart)
        + f". {crews if plant.crews else 'Each stage has its own crews.'}"
    )


def _warnings(analysis: Analysis) -> Section | None:
    doubts = set(map(str, analysis.doubts))
    plain = [w for w in analysis.warnings if not isinstance(w, Caveat) and w not in doubts]
    return Section("Warnings", [Bullets(plain)], "warning") if plain else None


def _stages(analysis: Analysis, results: PlantResults) -> Section:
    stages = results.stages.sort_values("downtime_share", ascending=False, kind="stable")
    unit, mttf = in_unit(analysis.time_unit), analysis.measures["mttf"]
    columns = {
        "Stage": stages.index,
        "Needed": [
            f"{stage.needed} of {stage.units}" + f", {stage.standby}" * (stage.units > stage.needed)
            for stage in stages.itertuples()
        ],
        f"MTBF{unit}": (1 / stages["failure_rate"]).map(number),
        f"MTTR{unit}": (1 / stages["repair_rate"]).map(number),
        "Share": stages["downtime_share"].map("{:.1%}".format),
        "Hours a year": [number(hours, 3) for hours in stages["hours_down_a_year"]],
    }
    caption = "The stages in series, with each stage's units, and any trains, in parallel."
    blocks: list[Block] = [Plot(caption, partial(figures.layout, results.plant)), Table.of(columns)]
    if 0 < mttf < math.inf and not analysis.measures["mttf_error"]:
        caption = "The chance of running without a stop, starting with every unit working."
        blocks.append(Plot(caption, partial(figures.reliability, results.plant, mttf)))
    return Section("Where the downtime comes from", blocks)

"""The sections on a plant's production, its repair times, and what to spend on it."""

import math
from functools import partial

from reliabkit.cli._report import figures
from reliabkit.cli._report.blocks import Bullets, Facts, Plot, Section, Table, number, percentage
from reliabkit.cli._report.plant_results import HOURS, REPAIR_CUT, PlantResults
from reliabkit.stats.records import ENOUGH_REPAIRS

ACTIONS = {
    "spare": "a spare unit for {}",
    "crew": "another repair crew for {}",
    "faster repair": f"taking {REPAIR_CUT:.0%} off the repair time of {{}}",
    "shared crew": "another shared repair crew",
}
_rounded = partial(number, digits=3)


def money(amount: float) -> str:
    """Write a sum of money, in whatever currency the sheet uses."""
    return f"{amount:,.0f}" if abs(amount) >= 100 or amount % 1 == 0 else number(amount, 3)


def with_error(value: float, error: float, digits: int = 3) -> str:
    """Write a figure, and its error if it has one."""
    if not 1e-8 <= error < 10:
        return number(value, digits) + (f" ± {number(error, 2)}" if error else "")
    decimals = 1 - math.floor(math.log10(error))
    return f"{value:,.{decimals}f} ± {error:.{decimals}f}"


def method(results: PlantResults) -> list[str]:
    """Say how a result that is not exact was found, and what one more shared crew would save."""
    found, crew, lines = results.long_run, results.extra_crew, []
    if found.method != "exact":
        lines.append(
            "No exact method reaches this plant, so its figures come from a simulation with a "
            "fixed seed. A figure after ± is the simulation's error, at 99% confidence. A single "
            "stage's share is rougher than the total."
        )
    if crew is not None:
        hours = with_error(crew.hours_saved, crew.hours_error)
        lines.append(f"One more shared crew would save {hours} hours a year.")
    return lines


def causes(results: PlantResults) -> Section | None:
    """Split the loss among equipment, planned work and waiting, if more than one has a part."""
    if not results.has_other_causes:
        return None
    total, own = results.causes.sum(), results.causes["equipment"]
    parts = own[own >= 1e-6].rename(lambda name: f"Failures of {name}")
    parts["Planned work"], parts["Waiting for a shared crew"] = total["planned"], total["waiting"]
    parts = parts[parts > 0].sort_values(ascending=False, kind="stable")
    shares = (parts / total.sum()).map("{:.0%}".format)
    table = Table.of({"Cause": parts.index, "Hours a year": parts.map(_rounded), "Share": shares})
    text = [
        f"These add up to the {_rounded(total.sum())} hours of full output lost in a year.",
        "Planned work is what it would lose if nothing failed." * bool(total["planned"]),
        "Waiting is what crews enough for all would save. The tables below count a stage as down "
        "while it waits too, even if another stage is holding the crew."
        * bool(results.plant.crews),
    ]
    draw = partial(figures.ranked, parts, "Lost production (hours a year)")
    plot = Plot("The production lost in a year, by cause.", draw)
    return Section("What the loss is due to", [table, " ".join(filter(None, text)), plot])


def year(results: PlantResults) -> Section | None:
    """Show how much one year may differ from the average."""
    if results.years is None or (found := results.year) is None:
        return None
    names = {
        "p10": "A good year (1 in 10 loses less)",
        "p50": "A middling year (half lose less)",
        "p90": "A bad year (1 in 10 loses more)",
        "mean": "The average year",
    }
    facts = [(names[key], f"{_rounded(found[key])} hours of full output lost") for key in names]
    draw = partial(figures.years, results.years, found)
    plot = Plot("The production lost in each simulated year.", draw)
    text = (
        f"These come from {found['years']:,} simulated years"
        + ", too few to be steady: try 10,000" * (found["years"] < 1000)
        + ". They show luck alone, at these rates. Uncertain rates widen the spread."
    )
    return Section("How bad a year can be", [Facts(facts), plot, text])


def production(results: PlantResults) -> Section | None:
    """Tell stops from slow running, if the plant can run slowly."""
    if not results.runs_slowly:
        return None
    found = results.long_run
    lost = results.lost.sort_values("total", ascending=False, kind="stable")
    total, shares = lost.sum(), found.output_distribution[::-1]
    outputs = [f"{100 * output:.3g}%" if output else "Stopped" for output in shares.index]
    times, hours = shares.map("{:.2%}".format), (HOURS * shares).map(_rounded)
    by_output = Table.of({"Output": outputs, "Share of time": times, "Hours a year": hours})
    headings = {"stopped": "By stops", "slowed": "By slow running", "total": "In all"}
    by_stage = Table.of({"Stage": lost.index, **lost.map(_rounded).rename(columns=headings)})
    in_all = with_error(total["total"], HOURS * found.production_error)
    facts = [
        ("Production availability", f"{percentage(found.production_availability)} of full output"),
        ("Lost in a year", f"{in_all} hours of full output"),
        ("Of that, by stops", _rounded(total["stopped"])),
        ("And by slow running", _rounded(total["slowed"])),
    ]
    if (value := results.money.hour_value) is not None:
        facts.append(("Value of that loss", f"{money(value * total['total'])} a year"))
    text = (
        "Below are the hours of full output that each stage loses in a year. Two hours at half "
        "output count as one."
    )
    plot = Plot(
        "The production that each stage loses in a year, by stops and slow running together.",
        partial(figures.ranked, lost["total"], "Lost production (hours a year)"),
    )
    return Section("Where production is lost", [Facts(facts), by_output, text, by_stage, plot])


def repair_spread(results: PlantResults) -> Section | None:
    """Show what the spread of the log's repair times changes, if it was asked for."""
    if (before := results.without_spread) is None:
        return None
    title, after = "The spread of repair times", results.long_run
    rule = (
        f"A stage takes the log's spread if its repairs can queue, it has one crew, and at least "
        f"{ENOUGH_REPAIRS} of its repairs were timed."
    )
    if not (names := results.spread_stages):
        return Section(title, [f"{rule} No stage here does, so nothing changes."])
    spreads = [stage.repair_cv or 0 for stage in results.plant.stages if stage.name in names]
    columns = {"Stage": names, "Spread (CV)": list(map(_rounded, spreads))}
    down = []
    for heading, run in ("Hours lost without", before), ("Hours lost with", after):
        columns[heading] = (HOURS * run.lost_production.loc[names, "total"]).map(_rounded)
        down.append(with_error(HOURS * run.unavailability, HOURS * run.unavailability_error))
    return Section(
        title,
        [
            f"With the log's spread the plant is down for {down[1]} hours a year, against "
            f"{down[0]} without it. {rule}",
            Table.of(columns),
            "The spread is the standard deviation over the mean, and is 1 for exponential times. "
            "A few long repairs decide it, so it is rough, and more often too low than too high.",
        ],
    )


def improvements(results: PlantResults) -> Section | None:
    """List each improvement that is on offer."""
    ranked = results.improvements
    if ranked is None or ranked.empty or not results.lost["total"].any():
        return None
    columns = {
        "Stage": ranked["stage"].fillna("Whole plant"),
        "Improvement": ranked["improvement"],
        "Hours saved a year": [
            with_error(row.hours_saved, getattr(row, "hours_error", 0))
            + " ~" * getattr(row, "tied_with_next", False)
            for row in ranked.itertuples()
        ],
    }
    if "profit" not in ranked:
        if "production_availability" in ranked:
            columns["Production"] = ranked["production_availability"].map(percentage)
        else:
            columns["Availability"] = ranked["availability"].map(percentage)
    for name, sums in ranked.filter(["cost", "value", "profit"]).items():
        columns[name.title()] = sums.map(money)
    text = [
        "Each row is one change made alone, so the savings do not add up: one more unit, one more "
        f"crew, or {REPAIR_CUT:.0%} off the repair time.",
        "Hours are hours of full output." * results.runs_slowly,
        "Only changes with a cost are on offer, and money is for a year."
        if "cost" in ranked
        else "No yearly costs, such as spare_cost, were read, so some may not be practical.",
        "A figure after ± is the error of a simulation, at 99% confidence."
        * ("hours_error" in ranked),
        "A row marked ~ cannot be told from the one below it. If there are over 16 changes, only "
        "those that look best on a simpler model of the plant are simulated."
        * ("tied_with_next" in ranked),
    ]
    legend = " ".join(filter(None, text))
    return Section("What each improvement would buy", [Table.of(columns), legend])


def budget(results: PlantResults) -> Section | None:
    """Give the best use of the budget."""
    if (plan := results.plan) is None or results.money.budget is None:
        return None
    title, limit = "The best use of the budget", results.money.budget
    if not plan.improvements:
        nothing = "Buy nothing: no change on offer is both affordable and worth making."
        return Section(title, [nothing])
    actions = [ACTIONS[kind].format(stage) for stage, kind in plan.improvements]
    facts = [
        ("Cost a year", money(plan.cost) + f" of {money(limit)}" * math.isfinite(limit)),
        ("Hours saved a year", with_error(plan.hours_saved, plan.hours_error)),
    ]
    if plan.profit is not None:
        facts.append(("Profit a year", money(plan.profit)))
    aim = "saves the most hours" if plan.profit is None else "makes the most profit"
    among = "all the sets" if plan.proved else "the likeliest sets"
    verdict = f"Of {among} that the budget buys, this one {aim}."
    if plan.tied_with:
        rival = ", and ".join(ACTIONS[kind].format(stage) for stage, kind in plan.tied_with[0])
        verdict += f" The simulation cannot tell it from {rival or 'buying nothing'}"
        verdict += f" (or from {len(plan.tied_with) - 1} more)" * (len(plan.tied_with) > 1) + "."
    bullets = Bullets([action[0].upper() + action[1:] + "." for action in actions])
    return Section(title, [bullets, Facts(facts), verdict])

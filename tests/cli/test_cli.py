"""The command line: its summary, JSON, report and copy of the book."""

import base64
import json
import os
import re
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import pytest
from scipy import stats

from reliabkit._common import sources as _sources
from reliabkit.cli import main

ROOT = Path(__file__).resolve().parents[2]
SERVERS = ROOT.parent / "shared" / "outside" / "server_faults.csv"
FILES = {
    "plant.csv": "stage,units,mtbf (h),mttr (min)\nMill,1,100,60\nPumps,2,10,60\n",
    "bare.csv": "stage,units\nMill,1\nPumps,2\n",
    "log.csv": "equipment,uptime (d),downtime (d)\nMill,30,1\nMill,10,3\nPumps,8,2\n",
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)


@pytest.fixture
def run(capsys):
    def run(*arguments, status=0):
        assert main(list(arguments)) == status
        out, err = capsys.readouterr()
        assert (err, True) == ("", bool(out)) if status == 0 else (out, err.count("\n")) == ("", 1)
        return out or err

    return run


@pytest.fixture
def analyze(run):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return lambda *words: json.loads(run("analyze", *words, "--json"), parse_constant=refuse)


def test_a_sheet(analyze, run):
    odds = 0.01, 0.01 / 1.1
    result = analyze("plant.csv")
    assert result["availability"] == pytest.approx(1 / (1 + sum(odds)))
    assert result["unavailability"] == pytest.approx(sum(odds) / (1 + sum(odds)))
    # First-step equations: 0.11 m0 = 1 + 0.1 m1 and 1.11 m1 = 1 + m0.
    assert result["mttf"] == pytest.approx(1.21 / (0.11 * 1.11 - 0.1))
    assert result["time_unit"] == "h"
    assert [s["downtime_share"] for s in result["stages"]] == pytest.approx([11 / 21, 10 / 21])
    assert re.search(r"Availability +98\.13%", run("analyze", "plant.csv"))


def test_the_model_options_reach_the_plant(analyze):
    result = analyze("plant.csv", "--while-down", "run")
    assert result["availability"] == pytest.approx(1 / 1.01 * 1.1 / 1.11)
    shared = analyze("plant.csv", "--while-down", "run", "--crews", "1")
    assert shared["availability"] < result["availability"]


def test_improvements_are_ranked_in_every_output(analyze, run):
    ranked = analyze("plant.csv", "--report", "page.html")["improvements"]
    pumps = 0.01 / 1.1
    before, after = 1 / (1.01 + pumps), 1 / (1 + 0.01**2 / 1.01 + pumps)
    assert ranked[0] == {
        "stage": "Mill",
        "improvement": "spare",
        "availability": pytest.approx(after),
        "hours_saved": pytest.approx(8760 * (after - before)),
    }
    assert re.search(r"Mill +spare +84\.3 ", run("analyze", "plant.csv"))
    assert "84.3" in Page(Path("page.html")).text
    shared = analyze("plant.csv", "--crews", "1")["improvements"]
    assert [row["improvement"] for row in shared if row["stage"] is None] == ["shared crew"]
    assert re.search("Whole plant +shared crew", run("analyze", "plant.csv", "--crews", "1"))


def test_improvements_that_would_take_too_long_to_solve_are_simulated(analyze, monkeypatch):
    options = ("plant.csv", "--crews", "1", "--while-down", "run")
    exact = analyze(*options)["improvements"][0]
    monkeypatch.setattr("reliabkit.cli._report.plant_results._MOST_STATES", 10)
    simulated = analyze(*options)["improvements"][0]
    assert simulated["stage"] == exact["stage"]
    assert simulated["hours_saved"] == pytest.approx(exact["hours_saved"], rel=0.1)


def test_a_log_alone(analyze):
    result = analyze("--log", "log.csv", "--method", "exact-f", "--level", "90%")
    assert (result["failures"], result["downtime"], result["time_unit"]) == (3, 6, "d")
    assert (result["availability"], result["mttf"]) == pytest.approx((48 / 54, 16))
    assert result["method"] == "exact-f"
    assert result["interval"] == pytest.approx(1 / (1 + stats.f.ppf([0.95, 0.05], 6, 6) / 8))
    mill = result["equipment"][0]
    assert (mill["name"], mill["mtbf"], mill["mttr"]) == ("Mill", 20, 2)
    limits = [mill["availability_lower"], mill["availability_upper"]]
    assert limits == pytest.approx(1 / (1 + stats.f.ppf([0.95, 0.05], 4, 4) / 10))


@pytest.mark.parametrize(
    ("sheet", "unit", "downtime"), [("plant.csv", "h", 144), ("bare.csv", "d", 6)]
)
def test_a_log_supplies_the_rates(analyze, sheet, unit, downtime):
    result = analyze(sheet, "--log", "log.csv")
    assert result["availability"] == pytest.approx(1 / (1 + 0.1 + 0.25**2 / 1.25))
    assert (result["time_unit"], result["downtime"]) == (unit, downtime)
    assert result["interval"][0] < result["availability"] < result["interval"][1]


def test_the_reader_options_reach_the_readers(analyze):
    text = "Узел;Von;Bis\nНасос;01/04/2024 00:00;01/05/2024 00:00\n"
    Path("own.csv").write_bytes(text.encode("cp1251"))
    options = "--log own.csv --encoding cp1251 --time-unit d --time-zone UTC --window 2024-01-01 -"
    options += (
        " --log-column equipment=Узел --log-column failed_at=Von --log-column restored_at=Bis"
    )
    assert analyze(*options.split(), "--day-first")["downtime"] == 30
    assert analyze(*options.split(), "--month-first")["availability"] == pytest.approx(3 / 4)
    workbook = str(ROOT / "data" / "examples" / "templates.xlsx")
    options = "--plant-sheet", "plant", "--log-sheet", "cycles", "--decimal", ","
    assert analyze(workbook, "--log", workbook, *options)["downtime"] == 18.5


@pytest.mark.parametrize(
    ("flag", "text", "mttf"),
    [
        ([], "stage,failure_rate,repair_rate\na,0,1", None),
        (["--log"], "equipment,uptime,downtime\na,100,", None),
        (["--log"], "equipment,uptime,downtime\na,100,0", 100),
        (["--window", "0", "9", "--log"], "equipment,failed_at,restored_at\na,5,", 5),
    ],
)
def test_degenerate_input_gives_strict_json_and_a_report(analyze, flag, text, mttf):
    Path("odd.csv").write_text(text)
    result = analyze(*flag, "odd.csv", "--report", "odd.html")
    assert result["mttf"] == mttf
    assert not re.search(r"\b(nan|inf)\b", " ".join(Page(Path("odd.html")).text))


@pytest.mark.filterwarnings("error")
def test_drawing_the_report_raises_no_warning_a_second_time(analyze):
    Path("plant.csv").write_text("stage,mtbf (h),mttr (h)\nA,10,1\nB,100,1")
    Path("log.csv").write_text("equipment,uptime,downtime\nA,10,1\nA,20,2\nA,15,1")
    warned = analyze("plant.csv", "--log", "log.csv", "--report", "out.html")["warnings"]
    assert sum("states no time unit" in text for text in warned) == 1


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text.append(data)


def test_the_report_is_self_contained_and_names_stay_text(run):
    names = ["<script>x</script>", r"$\oops$ 泵", "a\x1b[2Jb"]
    Path("plant.csv").write_text("\n".join(["stage", *names]), encoding="utf-8")
    rows = [f"{name},{10 * n},{n}" for name in names for n in (1, 2, 4)]
    Path("log.csv").write_text("\n".join(["equipment,uptime,downtime", *rows]), encoding="utf-8")
    summary = run("analyze", "plant.csv", "--log", "log.csv", "--report", "out.html")
    page = Page(Path("out.html"))
    assert "\x1b" not in summary and r"a\x1b[2Jb" in summary
    assert "script" not in page.tags and {*names[:2], "95% confidence limits"} <= set(page.text)
    assert all(link.startswith("data:image/svg+xml;base64,") for link in page.links)
    drawings = [ElementTree.fromstring(base64.b64decode(link.split(",")[1])) for link in page.links]
    assert len(drawings) >= 4
    assert all(names[1] in list(drawing.itertext()) for drawing in drawings[:2])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "--help"),
        ("analyze", "give a plant sheet"),
        ("analyze nothing.csv", "nothing.csv: No such file"),
        ("analyze .", r"\.: "),
        ("analyze bare.csv", "bare.csv, row 2, column 'stage'.*--log LOG"),
        ("analyze plant.csv --level 0.9", "--level needs --log"),
        ("analyze plant.csv --crews 0", "--crews"),
        ("analyze plant.csv --time-unit eon", "time unit"),
        ("analyze plant.csv --encoding klingon", "not a known encoding"),
        ("analyze plant.csv --plant-column mtfb=x", "not a field"),
        ("analyze --log log.csv --level 95", "0.95"),
        ("analyze --log log.csv --method magic", "bootstrap"),
        ("analyze --log log.csv --window 0 9", "cycles"),
        ("analyze plant.csv --report ./plant.csv", "overwrite an input"),
        ("analyze --report plant.csv --log log.csv", "no HTML file"),
        ("analyze plant.csv --report nowhere/r.html", "no folder"),
    ],
)
def test_bad_input_gives_one_message_and_changes_no_file(run, words, message):
    assert re.search(message, run(*words.split(), status=2))
    assert {path.name: path.read_text() for path in Path().iterdir()} == FILES


@pytest.mark.parametrize("command", ["analyze", "notebooks"])
def test_the_guide_names_every_option(capsys, command):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    guide = (ROOT / "book" / "guide" / "command-line.md").read_text(encoding="utf-8")
    flags = set(re.findall(r"(?m)^  (--[a-z-]+)", capsys.readouterr().out))
    assert flags and flags <= set(re.findall(r"--[a-z-]+", guide))


def test_the_module_runs_in_a_terminal_that_lacks_a_names_letters():
    Path("plant.csv").write_text("stage,mtbf,mttr\n泵,99,1", encoding="utf-8")
    environment = os.environ | {"PYTHONIOENCODING": "ascii", "PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-m", "reliabkit", "analyze", "plant.csv"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    assert "99.00%" in done.stdout and done.stderr == ""


@pytest.mark.skipif(not SERVERS.exists(), reason="the public server log is not at hand")
def test_a_real_log_warns_that_repairs_are_not_exponential(analyze):
    result = analyze("--log", str(SERVERS))
    assert (result["failures"], round(result["downtime"], 2)) == (582, 3231.32)
    assert any("Repair times are not exponential" in warning for warning in result["warnings"])


@pytest.fixture
def book(tmp_path, monkeypatch):
    sources = ["```{solution-start} a\n```", "The answer", "```{solution-end}\n```"]
    cells = [{"cell_type": "markdown", "metadata": {}, "source": source} for source in sources]
    kept = {"_config.yml": "c", "_toc.yml": "t", "data/a/b.csv": "d"}
    kept["book/a.ipynb"] = json.dumps({"cells": cells})
    others = dict.fromkeys(["README.md", "book/__pycache__/a.pyc", "book/.ipynb_checkpoints/a"], "")
    for name, text in (kept | others).items():
        (path := tmp_path / "package" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    monkeypatch.setattr(_sources, "packaged_root", lambda: tmp_path / "package")
    return kept


def contents(folder):
    files = filter(Path.is_file, Path(folder).rglob("*"))
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def test_notebooks_copies_the_book(run, book):
    run("notebooks", "new/copy")
    assert contents("new/copy") == book
    run("notebooks", "class", "--students")
    assert "The answer" not in contents("class")["book/a.ipynb"]


def test_notebooks_writes_nothing_on_a_clash_unless_forced(run, book):
    Path("copy/data/a").mkdir(parents=True)
    mine = {"data/a/b.csv": "mine", "notes.txt": "mine"}
    for name, text in mine.items():
        Path("copy", name).write_text(text)
    assert "--force" in run("notebooks", "copy", status=2)
    assert contents("copy") == mine
    run("notebooks", "copy", "--force")
    assert contents("copy") == mine | book


def test_notebooks_refuses_a_file_or_its_own_source(run, book):
    assert "a folder is needed" in run("notebooks", "plant.csv", "--force", status=2)
    assert "own book" in run("notebooks", "package", "--force", "--students", status=2)


def test_a_skipped_row_of_the_sheet_is_a_warning(run):
    Path("plant.csv").write_text("stage,mtbf,mttr\nMill,100,1\nSum,10,1\n")
    (warning,) = json.loads(run("analyze", "plant.csv", "--json"))["warnings"]
    assert "Rows of totals" in warning


@pytest.mark.parametrize(("rows", "warned"), [("a,5,\na,20,21\n", 1), ("a,5,9\na,6,7\na,20,\n", 0)])
def test_a_forgotten_open_row_is_a_warning(run, rows, warned):
    Path("log.csv").write_text("equipment,failed_at,restored_at\na,1,2\n" + rows)
    result = json.loads(run("analyze", "--log", "log.csv", "--json"))
    assert sum("left open" in text for text in result["warnings"]) == warned
    assert not any("left open" in text for text in result["notes"])


@pytest.mark.slow
def test_the_report_plots_the_stage_that_a_warning_names(run):
    examples = ROOT / "data" / "examples"
    files = str(examples / "plant.csv"), "--log", str(examples / "simulated-log.csv")
    assert "not exponential for 'CO2 compressor'" in run("analyze", *files, "--report", "r.html")
    assert "Running and repair times of CO2 compressor" in Path("r.html").read_text("utf-8")

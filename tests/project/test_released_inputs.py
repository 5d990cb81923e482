"""Every file that release 1e6e1c0 read in its own tests still gives the figures that it gave.

Each line of ``inputs.jsonl`` is a file, the options that it was read with, and that release's
result. Never write a result from later code. Two lines have a ``time_unit`` where the release
named none, since lives in kilometres and in cycles now keep their unit.
"""

import base64
import io
import json
from pathlib import Path

import numpy as np
import pytest

from reliabkit import Plant, Stage, read_log, read_plant

LINES = (Path(__file__).parent / "released/1e6e1c0/inputs.jsonl").read_text("utf-8").split("\n")
CASES = [json.loads(line) for line in LINES if line]

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def opened(case):
    return io.BytesIO(case["text"].encode() if "text" in case else base64.b64decode(case["base64"]))


@pytest.mark.parametrize("case", [c for c in CASES if "log" in c], ids=lambda case: case["id"])
def test_a_log(case):
    options = dict(case["options"])
    if "plant" in options:
        options["plant"] = Plant([Stage(name) for name in options["plant"]])
    log = read_log(opened(case), **options)
    found, then = log.summary(), case["log"]
    assert (list(found.index), log.time_unit) == (then["index"], case["time_unit"])
    expected = np.array(then["data"], dtype=float)
    assert found[then["columns"]].to_numpy(float) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("case", [c for c in CASES if "stages" in c], ids=lambda case: case["id"])
def test_a_plant_sheet(case):
    plant = read_plant(opened(case), **case["options"])
    assert plant.time_unit == case["time_unit"]
    for stage, then in zip(plant.stages, case["stages"], strict=True):
        assert {field: getattr(stage, field) for field in then} == pytest.approx(then)

"""Every message can be put into words for every reader, and the code and the lists agree."""

import ast
import string
import tomllib
from pathlib import Path

import pytest

import reliabkit
from reliabkit.readers._errors import say, spelling

PACKAGE = Path(reliabkit.__file__).parent
RULES = (PACKAGE / "readers" / "rules.toml").read_text("utf-8")
TABLES = tomllib.loads((PACKAGE / "readers" / "messages.toml").read_text("utf-8")).values()
MESSAGES = {code: text for table in TABLES for code, text in table.items()}
DOUBTS = tomllib.loads((PACKAGE / "_common" / "doubts.toml").read_text("utf-8"))
FILES = [
    *PACKAGE.glob("readers/**/*.py"),
    *PACKAGE.glob("stats/*.py"),
    *PACKAGE.glob("*/labs/*.py"),
]
NODES = [node for path in FILES for node in ast.walk(ast.parse(path.read_text("utf-8")))]
# Which argument of each function is the code.
CALLS = {
    "say": 0,
    "error": 0,
    "header_error": 0,
    "refusal": 1,
    "reject": 1,
    "about": 2,
    "refuse": 2,
}


def fields_of(text):
    return {field for _, field, _, _ in string.Formatter().parse(text) if field}


@pytest.mark.parametrize("code", MESSAGES)
def test_a_message_names_flags_only_for_the_command(code):
    facts = dict.fromkeys(fields_of(MESSAGES[code]), 7)
    with spelling("recipe"):
        assert not any(mark in say(code, **facts) for mark in ("`", "--", "\n"))
    with spelling("command"):
        assert ("--" in say(code, **facts)) == ("`" in MESSAGES[code])


def test_a_cell_cannot_pass_for_an_option_or_a_fact():
    assert say("no_number", cell="`day_first true` {mark}", mark=".").startswith(
        "`day_first true` {"
    )


def test_no_code_is_listed_twice_or_never_used():
    assert sum(map(len, TABLES)) == len(MESSAGES)
    written = {node.value for node in NODES if isinstance(node, ast.Constant)}
    unused = {code for code in {*MESSAGES, *DOUBTS} - written if f'"{code}"' not in RULES}
    assert unused == {"no_standby", "no_repair_distribution"}  # these are made from a field's name


def test_each_call_gives_the_facts_that_its_message_needs():
    checked = 0
    for call in (node for node in NODES if isinstance(node, ast.Call)):
        place = CALLS.get(getattr(call.func, "attr", getattr(call.func, "id", "")), 99)
        code = call.args[place] if place < len(call.args) else None
        if isinstance(code, ast.Constant) and None not in (given := {k.arg for k in call.keywords}):
            assert fields_of(MESSAGES[code.value]) <= given | {"cell", "headings"}, code.value
            checked += 1
    assert checked > 70

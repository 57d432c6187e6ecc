"""A program written against a release keeps working: today's names, parameters and flags only add to its record."""

import json
from pathlib import Path

import pytest

from tests.promises.surface import REQUIRED, surface

RECORDS = sorted(Path(__file__).parent.glob("*/surface.json"))
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
GROWING_LISTS = ("METHODS", "BOUNDS", "STEPS", "RANK_EDGES", "RECORD_COLUMNS", "INPUT_FORMATS")
UNIONS_THAT_BECAME_BASES = ("gpudec.results.Record",)
"""`isinstance` and annotations work as they did."""


def keeps_default(old, new):
    return old in (REQUIRED, new) or repr(old) == repr(new)  # NaN equals nothing


def keeps_parameters(old, new):
    if old is None or new is None:
        return old is None
    today = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if name not in today:
            return False
        new_place, new_kind, new_default = today.pop(name)
        if new_kind != kind and (new_kind != "POSITIONAL_OR_KEYWORD" or kind.startswith("VAR")):
            return False
        if (kind in POSITIONAL and new_place != place) or not keeps_default(default, new_default):
            return False
    return all(default != REQUIRED or kind.startswith("VAR") for _, kind, default in today.values())


def keeps_value(name, old, new):
    if name.startswith("gpudec.limits.MAX_"):
        return new >= old
    return (new[: len(old)] if name.endswith(GROWING_LISTS) else new) == old


def keeps_range(old, new):
    low_holds = new[0] is None or (old[0] is not None and new[0] <= old[0])
    return low_holds and (new[1] is None or (old[1] is not None and new[1] >= old[1]))


def keeps(name, aspect, old, new):
    match aspect:
        case "parameters":
            return keeps_parameters(old, new)
        case "value":
            return keeps_value(name, old, new)
        case "default":
            return keeps_default(old, new)
        case "range":
            return keeps_range(old, new)
        case "bases" | "fields":
            return set(old) <= set(new or ())
        case "choices":
            return new is None or (old is not None and set(old) <= set(new))
        case "demands":
            return set(new) <= set(old)
        case "repeats":
            return new or not old
    return old == new


def breaks(released, today):
    for name, entry in released.items():
        if name not in today:
            yield f"{name} is gone"
            continue
        if name in UNIONS_THAT_BECAME_BASES and today[name]["kind"] == "class":
            continue
        for aspect, old in entry.items():
            new = today[name].get(aspect)
            if not keeps(name, aspect, old, new):
                yield f"{name}: {aspect} was {old}, and is {new}"
                break


def test_there_is_a_record():
    assert RECORDS


@pytest.mark.parametrize("record", RECORDS, ids=lambda path: path.parent.name)
def test_today_only_adds_to_a_release(record):
    found = list(breaks(json.loads(record.read_text()), surface()))
    assert not found, "\n".join(found)


A, B = ["a", "POSITIONAL_OR_KEYWORD", REQUIRED], ["b", "POSITIONAL_OR_KEYWORD", 1]


@pytest.mark.parametrize(
    ("name", "aspect", "old", "allowed", "broken"),
    [
        ("f", "parameters", [A, B], [A, B, ["c", "KEYWORD_ONLY", 0]], [A, B, ["c", "KEYWORD_ONLY", REQUIRED]]),
        ("f", "parameters", [A, B], [A, B, ["c", B[1], 0]], [A, ["c", B[1], 0], B]),
        ("f", "parameters", [A, B], [["a", A[1], 0], B], [A, ["b", B[1], 2]]),
        ("f", "parameters", [A, ["b", "KEYWORD_ONLY", 1]], [A, B], [A, ["c", "KEYWORD_ONLY", 1]]),
        ("f", "parameters", [A, B], [A, B], [A, ["b", "KEYWORD_ONLY", 1]]),
        ("gpudec.limits.MAX_LIST", "value", 8, 9, 7),
        ("gpudec.limits.DEFAULT_MAX_LIST", "value", 8, 8, 9),
        ("gpudec.RANK_EDGES", "value", [1, 2], [1, 2, 4], [1, 3, 4]),
        ("C", "fields", ["a", "b"], ["a", "b", "c"], ["a"]),
        ("C", "unpacks_to", ["a"], ["a"], ["a", "b"]),
        ("gpudec c", "demands", ["#1"], [], ["#1", "--new"]),
        ("gpudec c --x", "choices", ["a"], ["a", "b"], ["b"]),
        ("gpudec c --x", "range", [1, None], [0, None], [1, 9]),
        ("gpudec c --x", "default", 1, 1, REQUIRED),
        ("gpudec c --x", "repeats", True, True, False),
    ],
)
def test_an_addition_is_told_from_a_break(name, aspect, old, allowed, broken):
    released = {name: {aspect: old}}
    assert not list(breaks(released, {name: {aspect: allowed}, "new": {}}))
    assert list(breaks(released, {name: {aspect: broken}}))
    assert list(breaks(released, {}))

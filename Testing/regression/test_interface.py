"""What a release made public keeps working. Additions are allowed."""

import json
from pathlib import Path

import pytest

from MorphoSegLogic.spec import Parameters
from MorphoSegLogic.spec.meshes import MeshParameters
from Testing.regression import interface

RELEASES = sorted(Path(__file__).with_name("releases").glob("*.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_bytes())


def accepts_every_old_call(before, now, *, same_defaults=True):
    """Whether the old arguments keep their names, places and defaults, and all new ones are optional."""
    if not same_defaults:
        before, now = ([each.partition("=")[0] + "=" * ("=" in each) for each in some] for some in (before, now))
    now = [next((old for old in before if each.startswith(f"{old}=")), each) for each in now]  # A default is new.
    by_place = [each for each in before if " positional" in each]
    added = [each for each in now if each not in before]
    return (
        now[: len(by_place)] == by_place
        and set(before) <= set(now)
        and all("=" in each or " var_" in each for each in added)
    )


@pytest.mark.parametrize(
    ("now", "accepted"),
    [
        (["a positional_only", "b keyword_only=1", "c keyword_only=2"], True),
        (["a positional_only=0", "b keyword_only=1"], True),
        (["a positional_only", "b keyword_only=1", "c keyword_only"], False),
        (["c positional_only=0", "a positional_only=0", "b keyword_only=1"], False),
        (["a positional_only", "b keyword_only=2"], False),
        (["a positional_only"], False),
    ],
)
def test_what_counts_as_compatible(now, accepted):
    assert accepts_every_old_call(["a positional_only", "b keyword_only=1"], now) == accepted


def test_every_name_is_at_its_path_and_takes_its_arguments(released):
    broken = {}
    for path, before in released["names"].items():
        if (thing := interface.find(path)) is None:
            broken[path] = "is gone"
        elif before is not None:
            now = interface.signature_of(thing)
            # A stage's defaults are those that score best, and may change.
            same_defaults = not path.endswith("Parameters")
            if not accepts_every_old_call(before.split("; ") if before else [], now, same_defaults=same_defaults):
                broken[path] = now
    assert broken == {}


def test_every_command_keeps_its_options_and_their_choices(released):
    now = interface.commands()
    for command, options in released["commands"].items():
        for option, choices in options.items():
            assert set(choices) <= set(now[command][option]), (command, option)


def test_every_parameter_takes_its_old_choices_and_limits(released):
    refused = []
    for stage, allowed in released["parameters"].items():
        for name, value in ((name, value) for name, values in allowed.items() for value in values):
            try:
                MeshParameters(**{name: value}) if stage == "mesh" else Parameters().updated({stage: {name: value}})
            except Exception:
                refused.append((stage, name, value))
    assert refused == []


def test_a_result_keeps_its_files_report_keys_and_checks(released, sample_result):
    now = interface.result_keys(sample_result)
    assert {key for part, keys in released["result"].items() for key in set(keys) - set(now[part])} == set()

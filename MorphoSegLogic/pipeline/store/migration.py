"""Reading the record of an earlier release under today's declarations, so that all it has finished stays finished."""

from collections.abc import Mapping
from typing import Any

from MorphoSegLogic.spec.declarations import Stage, Step
from MorphoSegLogic.spec.old_warnings import code_of
from MorphoSegLogic.spec.stages import STAGES

_VERSION_OF_FORMAT_1 = "0.1.0"


def migrate(content: dict[str, Any]) -> None:
    """Bring the parsed content of a `record.json` up to date, in place. That of today's version stays as it is."""
    if content["format_version"] == 1:
        _code_warnings(content)
        for step_record in content["steps"].values():
            step_record["version"] = _VERSION_OF_FORMAT_1
    seen, steps = _last_seen(content), {}
    for stage in STAGES:
        if stage.name in content["parameters"]:
            content["parameters"][stage.name] = _as_declared(stage, content["parameters"][stage.name])
        for step in stage.steps:
            if done := content["steps"].get(key := f"{stage.name}.{step.name}"):
                done["parameters"] = _as_declared(stage, done["parameters"])
                _adopt_files(step, done, seen, content["written"])
                steps[key] = done
    content["steps"] = steps


def _code_warnings(content: dict[str, Any]) -> None:
    lists = [step[part]["warnings"] for step in content["steps"].values() for part in ("computed", "verified")]
    for texts in (*lists, *content.get("notes", {}).values()):
        texts[:] = [{"code": code_of(text), "message": text, "position": None} for text in texts]


def _as_declared(stage: Stage, values: Mapping[str, Any]) -> dict[str, Any]:
    """Give a stage's stored parameters as they are declared today: a new one gets its default, the others stay."""
    return {each.name: each.current_name(values.get(each.name, each.default)) for each in stage.parameters.declared()}


def _last_seen(content: dict[str, Any]) -> dict[str, str | None]:
    """The hash that each file had when it was last checked, else used, else written."""
    seen = {path: digests[-1] for path, digests in content["written"].items() if digests}
    for part in ("inputs", "outputs"):
        for step in content["steps"].values():
            seen |= step[part] or {}
    return seen


def _adopt_files(
    step: Step, done: dict[str, Any], seen: Mapping[str, str | None], written: Mapping[str, list[str]]
) -> None:
    """Enter the files that a step has gained since, as the record last saw them, or as absent if it never did."""
    inputs = {file.path: seen.get(file.path) for file in (*step.inputs, *step.steered_by)}
    inputs |= {file.path: None for file in step.steered_by if inputs[file.path] in written.get(file.path, [])}
    done["inputs"] = {path: done["inputs"].get(path, digest) for path, digest in inputs.items()}
    if done["outputs"] is not None:
        done["outputs"] = {file.path: done["outputs"].get(file.path, seen.get(file.path)) for file in step.outputs}

"""Telling a listener how far a run has come."""

from MorphoSegLogic.pipeline.engine.stage_step import StageStep
from MorphoSegLogic.spec.report import Listener, Progress


class ProgressMeter:
    """Turns the step that a run has reached into a fraction of the whole, by the steps' weights.

    Args:
        steps: All steps of the run, in order.
        listener: Gets each message; None keeps the run silent.
    """

    def __init__(self, steps: list[StageStep], listener: Listener | None) -> None:
        self._steps, self._listener = steps, listener
        self._stage, self._share = steps[0].stage.name, 0.0

    def reach(self, step: StageStep, is_due: bool) -> None:
        """Move on to `step`, and announce it if it has to be computed."""
        weights = [other.step.weight for other in self._steps]
        self._stage, self._share = step.stage.name, sum(weights[: self._steps.index(step)]) / sum(weights)
        if is_due:
            self.say(step.step.doing)

    def finish(self) -> None:
        """Count all steps as done."""
        self._share = 1.0

    def say(self, message: str) -> None:
        """Send a message with the present stage and fraction."""
        if self._listener is not None:
            self._listener(Progress(self._stage, round(self._share, 3), message))

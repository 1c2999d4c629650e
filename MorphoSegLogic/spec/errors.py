"""The errors that a user may meet. Each message names the cause and the cure."""


class MorphoSegError(Exception):
    """The job could not be finished (exit status 1)."""


class InputError(MorphoSegError):
    """An image, parameter or folder was refused (exit status 2)."""


class GuaranteeError(MorphoSegError):
    """A result was written but breaks a guarantee (exit status 1)."""

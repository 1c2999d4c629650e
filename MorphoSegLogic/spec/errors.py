"""The errors that a user may meet. Each message names the cause and the cure."""


class MorphoSegError(Exception):
    """The job could not be finished (exit status 1)."""


class InputError(MorphoSegError):
    """An image, parameter or folder was refused (exit status 2)."""


class GuaranteeError(MorphoSegError):
    """A result was written but breaks a guarantee (exit status 1)."""


def require_count(name: str, count: int | None) -> None:
    """Raise InputError if `count` is less than 1, calling it the number of `name`. None, the default, passes."""
    if count is not None and count < 1:
        raise InputError(f"The number of {name} cannot be {count}. Give 1 or more.")

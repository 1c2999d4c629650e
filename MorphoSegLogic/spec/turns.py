"""The quarter and half turns that set a head right whose header has it lying another way."""

from itertools import permutations, product

ORIENTATIONS = tuple("".join(code) for axes in permutations(("RL", "AP", "SI")) for code in product(*axes))
NO_TURN = "RAS"
_DIRECTIONS = {"R": (1, 0, 0), "L": (-1, 0, 0), "A": (0, 1, 0), "P": (0, -1, 0), "S": (0, 0, 1), "I": (0, 0, -1)}


def turn_matrix(code: str) -> tuple[tuple[int, ...], ...]:
    """Make the matrix that takes a point of the header's world to the true one.

    Args:
        code: Where the header's right, anterior and superior really point, such as "RSP".

    Returns:
        Three rows of three numbers. It is a rotation for the codes in `TURNS`, and a mirror for the others.
    """
    return tuple(zip(*(_DIRECTIONS[letter] for letter in code), strict=True))


def _is_rotation(code: str) -> bool:
    (a, b, c), (d, e, f), third = turn_matrix(code)
    return (b * f - c * e, c * d - a * f, a * e - b * d) == third


TURNS = tuple(filter(_is_rotation, ORIENTATIONS))
"""The 24 rotations, with `NO_TURN` first. Mirrors are left out, as anatomy cannot tell that one is needed."""

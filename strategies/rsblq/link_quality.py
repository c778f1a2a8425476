"""The paper's two measures of a link, and how ε is learnt. Equation numbers are the paper's."""

import math

Vector = tuple[float, float]


def link_expiration_time(offset: Vector, velocity: Vector, reach: float) -> float:
    """Equation 8: seconds until a neighbour at `offset`, at this relative velocity, is too far.

    It is 0 for one that is too far already, and infinite for one that keeps its distance.
    """
    (x, y), (vx, vy) = offset, velocity
    slack = reach * reach - x * x - y * y
    speed_squared, outwards = vx * vx + vy * vy, x * vx + y * vy
    if slack < 0:
        return 0.0
    if speed_squared == 0:
        return math.inf
    return (math.sqrt(outwards * outwards + speed_squared * slack) - outwards) / speed_squared


def availability(lifetime: float, mean_epoch: float, epsilon: float = 0.0) -> float:
    """Equation 20, which with ε = 0 is equation 24. It is cut off at 1."""
    exponent = 2 * lifetime / mean_epoch
    if exponent == 0:
        return 1.0
    changed = -math.expm1(-exponent)
    return min(1.0, changed / exponent + changed * epsilon + exponent * (1 - changed) / 4)


class Adjustment:
    """ε, from how long links have really lasted.

    Equations 21 and 23 are means weighted by counts, and equation 22 is linear. So together they
    come to the plain mean of equation 22 over single predictions, which needs no table.
    """

    def __init__(self, mean_epoch: float) -> None:
        self._mean_epoch = mean_epoch
        self._sum = 0.0
        self._count = 0

    def learn(self, predicted: float, lasted: float) -> None:
        """Take in one link's predicted and real lifetimes, in seconds."""
        measured = min(1.0, lasted / predicted)
        changed = -math.expm1(-2 * predicted / self._mean_epoch)
        self._sum += (measured - availability(predicted, self._mean_epoch)) / changed
        self._count += 1

    @property
    def epsilon(self) -> float:
        """Never negative, as equation 14 has it."""
        return max(0.0, self._sum / self._count) if self._count else 0.0

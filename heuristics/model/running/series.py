"""A number that a solver records as it goes, such as a temperature."""

_MOST_POINTS = 512


class Series:
    """Once it is full, every other point is dropped, and half as many of the later ones are kept."""

    def __init__(self) -> None:
        self._points: list[tuple[int, float, int, float]] = []
        self._steps, self._stride = 0, 1

    def add(self, seconds: float, evaluations: int, value: float) -> None:
        """Record the next step's value."""
        if self._steps % self._stride == 0:
            self._points.append((self._steps, seconds, evaluations, value))
            if len(self._points) > _MOST_POINTS:
                self._points, self._stride = self._points[::2], 2 * self._stride
        self._steps += 1

    def to_dict(self) -> dict[str, list[float]]:
        """Equally long lists. A `step` counts the values that were recorded before it."""
        return dict(
            zip(("step", "seconds", "evaluations", "value"), map(list, zip(*self._points, strict=True)), strict=True)
        )

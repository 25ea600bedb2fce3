"""Rounding to significant digits."""


def rounded(value: float, digits: int) -> float:
    """The value with this many significant digits: 1234.5 with two is 1200."""
    return float(f"{value:.{digits}g}")

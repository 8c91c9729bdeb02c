"""Limits on rates and ratios. Beyond them a value is damage or a slip, and would cost hours."""

from fractions import Fraction

from broadcastcs.errors import InputError

MAX_TERM = 2**31 - 1  # of a ratio in libav
MIN_RATE, MAX_RATE = Fraction(1, 1000), 100_000
MAX_SAR = 1000


def check_ratios(name: str, rate: Fraction, sar: Fraction | None) -> None:
    for what, value, low, high, flag in (
        ("frame rate", rate, MIN_RATE, MAX_RATE, "--in-rate"),
        ("sample aspect ratio", sar or Fraction(1), Fraction(1, MAX_SAR), MAX_SAR, "--in-sar"),
    ):
        if not low <= value <= high or max(value.as_integer_ratio()) > MAX_TERM:
            raise InputError(
                f"The {what} of {name} would be {value}. It must be from {low} to {high}, with "
                f"neither term over {MAX_TERM}. Give the true one with {flag}."
            )

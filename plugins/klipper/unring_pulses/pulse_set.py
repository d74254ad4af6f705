"""Reads and checks the options of the [unring_pulses] section."""
from __future__ import annotations

import math
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .host import Config

MOST_PULSES = 100
LONGEST_SPAN_SECONDS = 0.2
LEAST_GAP_SECONDS = 0.0001
SUM_TOLERANCE = 0.001
# "unring pulses" never goes above 3.
MOST_GAIN = 3.01
INTEGRATION_STEPS = 400


def refusal(config: Config, option: str, fault: str) -> Exception:
    return config.error(
        f"Option '{option}' in section 'unring_pulses' {fault}. "
        'Run "unring pulses" and paste the whole section that it prints.'
    )


def read_numbers(config: Config, option: str) -> list[float]:
    text = config.get(option, None)
    if not text:
        raise refusal(config, option, "is missing")
    try:
        numbers = [float(word) for word in text.split(",")]
    except ValueError:
        raise refusal(config, option, "must be numbers separated by commas") from None
    if not all(math.isfinite(number) for number in numbers):
        raise refusal(config, option, "must be finite")
    if len(numbers) > MOST_PULSES:
        raise refusal(config, option, f"has more than {MOST_PULSES} numbers")
    return numbers


def read_limit(config: Config, option: str) -> float:
    if config.get(option, None) is None:
        return math.inf
    numbers = read_numbers(config, option)
    if len(numbers) != 1 or numbers[0] <= 0:
        raise refusal(config, option, "must be one number above 0")
    return numbers[0]


class PulseSet:
    """One axis's pulses. Times are in seconds from their centre, as the firmware holds them."""

    def __init__(self, config: Config, axis: str) -> None:
        amplitudes_option, times_option = f"amplitudes_{axis}", f"times_{axis}"
        amplitudes = read_numbers(config, amplitudes_option)
        times = read_numbers(config, times_option)
        if len(times) != len(amplitudes):
            raise refusal(
                config, times_option, f"has {len(times)} times for {len(amplitudes)} amplitudes"
            )
        if any(later - time < LEAST_GAP_SECONDS for time, later in zip(times, times[1:])):
            raise refusal(config, times_option, f"must rise by at least {LEAST_GAP_SECONDS} s")
        if max(abs(times[0]), times[-1] - times[0]) > LONGEST_SPAN_SECONDS:
            raise refusal(config, times_option, f"must lie within {LONGEST_SPAN_SECONDS} seconds")
        gain = sum(abs(amplitude) for amplitude in amplitudes)
        if gain > MOST_GAIN:
            raise refusal(config, amplitudes_option, f"would multiply accelerations by {gain:.3g}")
        # The firmware would rescale any sum, and so hide a mistyped or lost number.
        total = sum(amplitudes)
        if abs(total - 1) > SUM_TOLERANCE:
            raise refusal(config, amplitudes_option, f"must sum to 1, not {total:.4g}")
        self.axis = axis
        self.amplitudes = [amplitude / total for amplitude in amplitudes]
        centre = sum(amplitude * time for amplitude, time in zip(self.amplitudes, times))
        self.times = [time - centre for time in times]
        if self.times[0] > 0 or self.times[-1] < 0:
            raise refusal(config, amplitudes_option, "puts the centre outside the pulses")

    def overshoot_per_accel(self) -> float:
        """The most by which the command can pass the path's furthest point, per mm/s^2."""
        if min(self.amplitudes) >= 0:
            return 0.0
        # The command differs from the path by its acceleration convolved with this kernel.
        step = (self.times[-1] - self.times[0]) / INTEGRATION_STEPS
        moments = (self.times[0] + (i + 0.5) * step for i in range(INTEGRATION_STEPS))
        pulses = list(zip(self.amplitudes, self.times))
        kernel = (sum(a * max(at - t, 0) for a, t in pulses) - max(at, 0) for at in moments)
        return step * sum(abs(value) for value in kernel)

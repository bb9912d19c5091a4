"""Colours for routes, stops and costs."""

import colorsys

_FIRST = ("#3b7dd8", "#f08a24", "#2fa36b", "#d9485f", "#8e6ad8", "#1fb0c3", "#d9b310", "#d66bb0", "#8a6d4b", "#7a9a2e")
_GOLDEN_TURN = 0.381966  # of the hue circle: neighbours then always differ


def colour(number: int) -> str:
    if number < len(_FIRST):
        return _FIRST[number]
    shares = colorsys.hls_to_rgb((number * _GOLDEN_TURN + 0.25) % 1, (0.45, 0.58, 0.38)[number % 3], 0.58)
    return "#" + "".join(f"{round(255 * share):02x}" for share in shares)

"""Colours for routes, stops and costs."""

import colorsys

_FIRST = ("#3b7dd8", "#f08a24", "#2fa36b", "#d9485f", "#8e6ad8", "#1fb0c3", "#d9b310", "#d66bb0", "#8a6d4b", "#7a9a2e")
_GOLDEN_TURN = 0.381966  # This is the golden angle as a share of the hue circle, by which neighbours always differ.
_HUE_OFFSET = 0.25
_LIGHTNESSES = (0.45, 0.58, 0.38)
_SATURATION = 0.58


def colour(number: int) -> str:
    """Return the CSS colour of this number: one of ten fixed colours, and then generated ones."""
    if number < len(_FIRST):
        return _FIRST[number]
    hue = (number * _GOLDEN_TURN + _HUE_OFFSET) % 1
    shares = colorsys.hls_to_rgb(hue, _LIGHTNESSES[number % len(_LIGHTNESSES)], _SATURATION)
    return "#" + "".join(f"{round(255 * share):02x}" for share in shares)

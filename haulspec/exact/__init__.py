"""The exact methods, which prove a plan optimal or bound its objective.

`lexicographic` has the proof loop and `column_generation` the linear bounds, for orders and containers alike. `tours`
and `drayage` supply their master problems and cuts, and `loading` decides whether boxes fit.
"""

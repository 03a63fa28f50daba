"""The pass search, over many satellites at once.

`lifetime` finds the part of the window in which each satellite's elements hold. `low_orbits` (fast) or `any_orbit`
(safe) then finds the arcs above the horizon's lowest point, and `skyline` cuts out what is hidden.
"""

"""Joins old DM sheets and cuts them along the new datum's sheet lines (articles 55-63).

Coordinates here are integers in the sheets' unit, from the zone's origin. New corners are whole metres, so a
point has the same coordinates in every sheet. An `axis` is 0 for X (north) and 1 for Y (east). The page loads
this package when it is first used.
"""

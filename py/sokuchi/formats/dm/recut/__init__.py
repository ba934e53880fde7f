"""Joining old DM sheets and cutting them along the new datum's sheet lines (articles 55-63).

Coordinates here are whole numbers of the sheets' unit, from the zone's origin. New corners are whole
metres, so a point is the same number in every sheet. The page loads this package when it is first used.
"""

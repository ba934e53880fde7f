"""Pure geometry: arrays in, arrays out. Angles are degrees, lengths metres, and north comes first."""

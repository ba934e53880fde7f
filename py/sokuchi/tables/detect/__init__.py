"""Works out a table's layout from its first rows: the header, the coordinates and their order."""

"""Users' files. Each format finds the coordinates and writes them back; `registry` lists the formats."""

"""What a file says or shows about its reference system and its axis order."""

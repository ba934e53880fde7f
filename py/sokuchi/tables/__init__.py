"""Reading and writing any table, whatever file it came in."""

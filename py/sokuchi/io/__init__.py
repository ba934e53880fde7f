"""Reading and writing bytes and text: streams, encodings, numbers, and the files that belong together."""

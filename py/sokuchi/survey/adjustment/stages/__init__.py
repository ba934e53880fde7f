"""The stages of the Japanese procedure. Each reduces one kind of observation and adjusts it."""

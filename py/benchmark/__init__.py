"""`python build.py bench` times sokuchi and its peers side by side, on the same points and the same grid."""

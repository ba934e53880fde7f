"""`python build.py bench`: us and the peers side by side, on the same points and the same grid."""

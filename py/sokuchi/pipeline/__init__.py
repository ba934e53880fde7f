"""The stages that every file's conversion passes through: planning, batches, checks and the report."""

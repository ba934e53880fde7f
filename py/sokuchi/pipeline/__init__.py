"""What every conversion of a file passes through: the batches, the checks and the report."""

"""What every file conversion shares: streams, encodings, doubts, and the account of its points."""

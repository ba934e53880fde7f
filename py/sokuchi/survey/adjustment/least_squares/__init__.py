"""The least-squares solution of a network on flat axes. It knows nothing of Japanese rules."""

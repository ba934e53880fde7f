"""The jobs, and the two front ends that run them: the command line and the page's worker."""

"""The documents that a survey job hands in, and their output as HTML and workbooks."""

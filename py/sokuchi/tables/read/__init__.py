"""Reads the cells of text files and workbooks, and what a single cell or title says."""

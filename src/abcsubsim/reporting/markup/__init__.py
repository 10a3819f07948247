"""Cells, tables and pages, in which text stays text."""

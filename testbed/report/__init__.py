"""Figures, tables and pages. A report reads only stored results. See docs/reports.md."""

"""The readers of CSV files and workbooks, which turn rows into declarations."""

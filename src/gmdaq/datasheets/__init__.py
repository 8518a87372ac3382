"""Readings typed into a CSV file or a workbook, for any procedure."""

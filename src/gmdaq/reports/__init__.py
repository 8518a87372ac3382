"""What is made from records afterwards: audits, exports and certificates. Nothing here writes a record."""

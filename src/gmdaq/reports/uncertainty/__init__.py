"""A result's uncertainty budget (NIST SP 250-72, section 7; SOP 14 and 26, section 5).

`model` gives the result when its inputs are in error, by running the calculation itself. `weighing`, `conditions`
and `item` list the sources of error, and `budget` combines them. Only `budget` imports GTC.
"""

"""The water's side of a bench: provers, valves and containers, with no protocol in them."""

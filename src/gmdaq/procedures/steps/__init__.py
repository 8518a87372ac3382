"""Steps that procedures share."""

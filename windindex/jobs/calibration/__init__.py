"""From turbines to a reference index, and from that to the regions' scales."""

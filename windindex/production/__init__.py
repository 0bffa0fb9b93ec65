"""An owner's metered production, corrected to a normal year."""

"""WAsP's file formats."""

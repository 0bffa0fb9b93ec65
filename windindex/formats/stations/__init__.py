"""Weather stations' wind, from their providers' files and from tables as people save them."""

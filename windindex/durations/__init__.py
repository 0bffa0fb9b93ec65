"""How long strong wind lasts, after Harstveit, "Vindobservasjoner fra Vigra"."""

"""The hint that follows a mistyped name."""

import difflib
from collections.abc import Collection


def nearest_hint(name: str, known: Collection[str]) -> str:
    nearest = difflib.get_close_matches(name.lower(), known, n=1, cutoff=0.5)
    return f"Did you mean {nearest[0]!r}?" if nearest else f"Known here: {', '.join(known)}."

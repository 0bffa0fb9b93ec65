"""What a file says about one of its columns."""

import re

from windindex.formats.tables.table import Table


def column_statements(table: Table, column: int) -> list[str]:
    """The column's name, the labels under it, and the lines of a legend that name it."""
    name = table.header[column]
    return [name, *(table.units[column] if table.units else []), *legend(table, name)]


def preamble_lines(table: Table) -> list[str]:
    """The lines above the header, with tabs between their cells."""
    joint = " " if table.separator == " " else "\t"
    return [joint.join(filter(None, row))[:500] for row in table.preamble]


def legend(table: Table, name: str) -> list[str]:
    """What follows the name in lines like "wdsp: Mean Wind Speed (knot)" above the header."""
    name = name.lstrip("# ")
    if not name:
        return []
    # BADC-CSV leads with long_name. NASA POWER sets the name off with a run of spaces.
    shape = re.compile(rf"(?i)[#\s]*(?:long_name\t)?{re.escape(name)}(?:\s*[:=\t]|\s+-\s|\s\s)(.*)")
    matches = map(shape.match, preamble_lines(table))
    return [match[1].strip() for match in matches if match]

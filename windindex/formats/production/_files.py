"""An owner's files, folders and zips as tables, and which turbine an unnamed series is of."""

import itertools
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from windindex._options.fields import each_file
from windindex._wording import say
from windindex.errors import InputError
from windindex.formats.files import NotTextError, members_of, require_honest_size
from windindex.formats.production.choice import (
    could_be_production,
    is_not_metered,
    is_plain_production,
)
from windindex.formats.production.providers import find_provider
from windindex.formats.production.units import unit_in
from windindex.formats.tables.columns import list_names
from windindex.formats.tables.dates import MONTH_BY_NAME
from windindex.formats.tables.header import HeaderTest
from windindex.formats.tables.table import NoHeaderError, Table, open_tables
from windindex.notes import Note, warning

_TABLE_SUFFIX = r"(?i)(\.(csv|tsv|txt|dat|xls[xmb]?|ods|parquet|gz|zip))+$"
_RATING = r"(?i)rated|rating|nominal|install|mærke|märk|merke"
_LOG = r"(?i)alarm|event|fault|error|downtime|outage|asset"
_YEAR = r"(?:19|20)\d\d"
# What tells one export of a turbine from the next: dates, quarters, parts and copies.
_PERIOD = re.compile(
    rf"(?i)(?<![^\W_])(?:(?:\d\d[-.]){{0,2}}{_YEAR}(?:[-_.]?[01]\d(?:[-_.]?[0-3]\d(?:[t_]?\d{{4,6}})?)?)?"
    rf"|q[1-4]|part\W?\d+|copy|kopi|{'|'.join(MONTH_BY_NAME)})(?![^\W_])|\(\d+\)"
)
# Exports of a year each may share a stamp or a day where they meet.
_MAX_SHARED = 0.05


@dataclass(frozen=True)
class Part:
    """A file, or a member of a zip."""

    path: Path
    member: str | None
    name: str
    """Its place within what the user gave, without the suffix."""
    is_given: bool
    """The user named this very file, so it must hold production."""

    @property
    def source(self) -> str:
        return f"{self.path} ({self.member!r})" if self.member else str(self.path)


def files_in(paths: Sequence[Path]) -> list[Path]:
    """A folder stands for all files in it, at any depth, but for hidden ones and Excel's locks."""
    return [file for path in paths for file, _ in _listed(path)]


def source_of(files: Path | Sequence[Path]) -> Path:
    """The one file or folder, or the folder that holds them all."""
    paths = each_file(files)
    return paths[0] if len(paths) == 1 else Path(os.path.commonpath(map(os.path.abspath, paths)))


def name_of(files: Path | Sequence[Path]) -> str:
    """For a meter that has none: what its files are called but for their dates, or their folder."""
    paths = each_file(files)
    stems = {_without_dates(_without_suffix(path.name)) for path in paths}
    shared = stems.pop() if len(paths) > 1 and len(stems) == 1 else ""
    return shared or source_of(paths).absolute().stem or "production"


def tables_in(
    paths: Sequence[Path], is_header: HeaderTest, notes: list[Note]
) -> Iterator[tuple[Part, Table]]:
    """Each table must be read before the next is asked for.

    Among several files, one that shows no production counts only if no other does.
    """
    parts, vague, others, is_any_clear = _parts(paths), [], [], False
    for part in parts:
        tables = _tables(part, is_header)
        first = next(tables, None)
        if first is None:
            others.append(part)
        elif len(parts) == 1 or _is_clear(part, first):
            is_any_clear = True
            yield from ((part, table) for table in itertools.chain([first], tables))
        else:
            vague.append(part)
    if not is_any_clear:
        if not vague:
            raise NoHeaderError(
                f"{paths[0]}: has no file with a header row like month,production. Check the path."
            )
        yield from ((part, table) for part in vague for table in _tables(part, is_header))
    if left := [Path(one.member or one.path).name for one in others + vague * is_any_clear]:
        text = say("left out the files that show no production: {listed}", listed=list_names(left))
        notes.append(
            warning(text) if any(re.search(_TABLE_SUFFIX, one) for one in left) else Note(text)
        )


def turbine_names(
    places: Sequence[str], spans: Sequence[tuple[float, float]], are_sheets: bool
) -> list[str] | None:
    """For tables whose one series has the same name, or none: which turbine each is of.

    `places` are their files or sheets, and `spans` their times. The result is None if they follow
    each other, as one meter's exports do. Otherwise they go by their places, less any dates.
    """
    pairs = [
        (one, other)
        for one, other in itertools.combinations(range(len(spans)), 2)
        if overlap(spans[one], spans[other])
    ]
    stems = list(map(_without_dates, places))
    is_alike = [stems[one].casefold() == stems[other].casefold() for one, other in pairs]
    if are_sheets and any(is_alike):
        return list(places)  # A workbook seldom holds two exports of one time.
    if all(is_alike):
        return None
    spellings: dict[str, str] = {}
    return [
        spellings.setdefault(stem.casefold(), stem) or place
        for stem, place in zip(stems, places, strict=True)
    ]


def _without_dates(name: str) -> str:
    return re.sub(r"[\W_]{2,}", " ", re.sub(r"^[\W_]+|[\W_]+$", "", _PERIOD.sub("", name)))


def overlap(one: tuple[float, float], other: tuple[float, float]) -> bool:
    shared = min(one[1], other[1]) - max(one[0], other[0])
    return shared > _MAX_SHARED * min(one[1] - one[0], other[1] - other[0])


def _listed(path: Path) -> list[tuple[Path, Path | None]]:
    """Each file, and its place in the folder if `path` is one."""
    if not path.is_dir():
        return [(path, None)]
    inside = [file.relative_to(path) for file in sorted(path.rglob("*")) if file.is_file()]
    shown = [one for one in inside if not any(step[0] in ".~" for step in one.parts)]
    if not shown:
        raise InputError(f"{path}: is a folder with no files. Check the path.")
    return [(path / one, one) for one in shown]


def _parts(paths: Sequence[Path]) -> list[Part]:
    files = dict(pair for path in paths for pair in _listed(path))
    folders = {file.absolute().parent for file in files}
    parts = []
    for file, inside in files.items():
        require_honest_size(file)
        # Files in several folders may be told apart by those alone.
        name = f"{file.absolute().parent.name}/{file.name}" if len(folders) > 1 else file.name
        name = _without_suffix(inside.as_posix() if inside and len(paths) == 1 else name)
        members = members_of(file)
        lead = f"{name}/" if len(files) > 1 else ""
        parts += [Part(file, one, lead + _without_suffix(one), False) for one in members]
        if not members:
            parts.append(Part(file, None, name, inside is None))
    return parts


def _without_suffix(name: str) -> str:
    return re.sub(_TABLE_SUFFIX, "", str(PurePosixPath(name)))


def _tables(part: Part, is_header: HeaderTest) -> Iterator[Table]:
    headers = []

    def rate(names: list[str]) -> int:
        if rating := is_header(names):
            headers.append(names)
        return rating

    tables = open_tables(part.path, part.member, part.source, rate)
    try:
        first = next(tables, None)
    except InputError as error:
        # A picture or a log may lie beside the exports, but a damaged export is a fault.
        is_table = re.search(_TABLE_SUFFIX, part.member or part.path.name)
        is_log = headers and not any(map(_is_production, itertools.chain(*headers)))
        if part.is_given or (is_table and not is_log and not isinstance(error, NotTextError)):
            raise
        return
    if first is None and part.is_given:
        raise NoHeaderError(f"{part.source}: has no header row like month,production. Add one.")
    yield from itertools.chain([first] if first else [], tables)


def _is_clear(part: Part, table: Table) -> bool:
    """A file that is called a budget or a log is none, whatever its header."""
    name = PurePosixPath(part.name).name
    if is_not_metered(name) or re.search(_LOG, name):
        return False
    return part.is_given or _names_production(table)


def _names_production(table: Table) -> bool:
    if provider := find_provider(table):
        return provider.has_production
    return any(map(_is_production, itertools.chain(table.header, *table.units)))


def _is_production(label: str) -> bool:
    try:
        is_metered = could_be_production(label) and not re.search(_RATING, label)
        return is_metered and bool(is_plain_production(label) or unit_in(label))
    except InputError:
        return True

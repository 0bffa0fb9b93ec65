"""Messages are data, and each caller is advised only the options that it has, by their names."""

import ast
import functools
import inspect
import pickle
import re

import pytest

import windindex
from flows.cli import main
from tests.helpers.support import (
    ROOT,
    assert_advice_can_be_followed,
    flags_in,
    site_settings,
    unknown_options,
)
from windindex import InputError, read_era5
from windindex._wording import Message, as_data, for_caller, from_data, say
from windindex.notes import Level, warning

SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in ("config", "deployments", "flows", "tasks", "windindex")
    for path in (ROOT / package).rglob("*.py")
}
FUNCTIONS = {name: getattr(windindex, name) for name in windindex.__all__ if name.islower()}
STATIONS = [
    "durations",
    "downscale",
    "read_station",
    "strong_wind_durations",
    "downscaling_factors",
]
ONLY_WHEN_GIVEN = ["<zone> is not needed, since every time has its own offset"]
# What imports cannot tell: the only callers of a function, or of any function of a module.
CALLERS = {
    # `run` shows a listed site's faults in terms of the settings.
    "flows.site.make_site": ["site"],
    # `downscale` shows the faults of a site's maps in terms of the site file.
    "windindex.api._surroundings.with_maps": [],
    # `calibrate-turbines` shows a station's faults in terms of its --wind options.
    "windindex.formats.stations.reader": [*STATIONS, "resource-map", "resource_map"],
    # Only a command has a data folder, and a function's scratch archive is never a shared one.
    "windindex.api._wind.read_cell_series": ["durations", "downscale", "calibrate-turbines"],
    "windindex.store.archive_update": list(main.commands),
    # Only `run --region` leaves regions out.
    "windindex.jobs.index.release._require_same_settings": ["run"],
    # These check jobs of every kind.
    "windindex.api._jobs": [],
    "config.settings": [],
}


@functools.cache
def parsed(module):
    return ast.parse(SOURCES[module].read_text(encoding="utf-8"))


def walk(node):
    """As `ast.walk`, without docstrings, keys, and the imports that only serve annotations."""
    is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    is_for_types = isinstance(node, ast.If) and getattr(node.test, "id", "") == "TYPE_CHECKING"
    if not (is_docstring or is_for_types):
        yield node
        if not isinstance(node, ast.JoinedStr):
            for child in node.values if isinstance(node, ast.Dict) else ast.iter_child_nodes(node):
                yield from walk(child)


def imported_by(tree):
    """Pairs of a module and a name in it, by the name that each is known under. None is all."""
    found = {}
    for node in walk(tree):
        if isinstance(node, ast.ImportFrom):
            for one in node.names:
                whole = f"{node.module}.{one.name}"
                target = (whole, None) if whole in SOURCES else (node.module, one.name)
                found.setdefault(one.asname or one.name, set()).add(target)
    return found


@functools.cache
def definitions(module):
    """A module's functions, classes and constants, and what it imports."""
    own = {}
    for node in parsed(module).body:
        targets = getattr(node, "targets", [getattr(node, "target", node)])
        for name in (getattr(one, "name", getattr(one, "id", None)) for one in targets):
            own[name] = node
    own.pop(None, None)
    return own, imported_by(parsed(module))


@functools.cache
def used_by(module, name):
    own, imported = definitions(module)
    if name not in own:
        return imported.get(name, set()) if name else {(module, one) for one in own}
    nodes = list(ast.walk(own[name]))
    names = {node.id for node in nodes if isinstance(node, ast.Name)}
    used = {(module, one) for one in names if one in own}
    for one in names & imported.keys():
        members = {
            node.attr
            for node in nodes
            if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) == one
        }
        for other, member in imported[one]:
            used |= {(other, member)} if member else {(other, each) for each in members}
    return used


def reached_by(caller):
    """The definitions that a command or a function leads to, through any chain of names."""
    function = inspect.unwrap(FUNCTIONS.get(caller) or main.commands[caller].callback)
    reached, waiting = set(), [(function.__module__, function.__name__)]
    while waiting:
        module, name = one = waiting.pop()
        callers = CALLERS.get(f"{module}.{name}", CALLERS.get(module, [caller]))
        if one not in reached and module in SOURCES and caller in callers:
            reached.add(one)
            waiting += used_by(module, name)
    return reached


def kinds_in(node):
    for one in ast.walk(node):
        is_said = isinstance(one, ast.Call) and getattr(one.func, "id", "") == "say"
        if is_said and isinstance(one.args[0], ast.Constant):
            yield one.args[0].value


@functools.cache
def kinds(module, name):
    node = definitions(module)[0].get(name)
    return list(kinds_in(node)) if node else []


def fault(caller, kind):
    """What is wrong with a message as this caller shows it, if anything."""
    message = Message(re.sub(r"\{[^}]*\}", "X", kind), {}, {})
    if caller in FUNCTIONS:
        keywords = inspect.signature(FUNCTIONS[caller]).parameters
        shown = for_caller(message, "keywords", keywords, {"turbine_class": "turbine"})
        unknown = flags_in(shown)
    else:
        shown = for_caller(message, offered={one.name for one in main.commands[caller].params})
        unknown = unknown_options(caller, shown)
    return f"it lacks {', '.join(sorted(unknown))}" if unknown else None


@pytest.mark.parametrize("caller", [*main.commands, *FUNCTIONS])
def test_each_caller_can_follow_the_advice_that_it_can_show(caller):
    faults = [
        f"{module}.{name}: {found}: {kind}"
        for module, name in sorted(reached_by(caller), key=str)
        for kind in kinds(module, name)
        if kind not in ONLY_WHEN_GIVEN and (found := fault(caller, kind))
    ]
    assert not faults, "\n".join(faults)


def test_the_search_finds_a_reader_through_the_layers():
    reached = reached_by("ingest")
    assert any("has no position" in kind for one in reached for kind in kinds(*one))
    assert not any(module.startswith("windindex.formats.production") for module, _ in reached)
    assert (
        fault("status", "<at> is wrong.") == fault("fit_scale", "<at> is wrong.") == "it lacks --at"
    )
    assert fault("status", "It is old. See `windindex run --at`.") == "it lacks --at"
    assert fault("status", "It is old[; give <at>].") is None


def test_only_the_command_line_spells_a_flag():
    spelt = [
        f"{module}: {node.value}"
        for module in SOURCES
        if not module.startswith(("flows.cli", "deployments", "windindex._"))
        for node in ast.walk(parsed(module))
        if isinstance(node, ast.Constant) and flags_in(str(node.value))
        if not is_docstring(module, node)
    ]
    assert spelt == []


def is_docstring(module, constant):
    return any(
        isinstance(one, ast.Expr) and one.value is constant for one in ast.walk(parsed(module))
    )


ODD = say(
    "{file}: is odd. Write UTC[, or give <zone=+01:00>]. [Give <time_columns>|Name it].",
    file="a <zone> [b].csv",
)


@pytest.mark.parametrize(
    ("terms", "advice"),
    [
        ({}, "Write UTC, or give --zone +01:00. Give --time-column."),
        ({"offered": []}, "Write UTC. Name it."),
        ({"style": "keywords"}, 'Write UTC, or give `zone="+01:00"`. Give `time_columns`.'),
        (
            {"style": "settings", "offered": ["zone"]},
            'Write UTC, or give `zone = "+01:00"`. Name it.',
        ),
        (
            {"renamed": {"zone": None, "time_columns": "wind_time_columns"}},
            "Write UTC. Give --wind-time-column.",
        ),
    ],
)
def test_a_message_is_worded_for_its_caller_and_keeps_the_users_text(terms, advice):
    worded = for_caller(say("Site A: {error}", error=InputError(ODD)), **terms)
    assert worded == f"Site A: a <zone> [b].csv: is odd. {advice}"
    for copy in (pickle.loads(pickle.dumps(worded)), from_data(as_data(worded))):
        assert (copy, copy.options) == (worded, worded.options)


def test_a_note_is_data():
    note = pickle.loads(pickle.dumps(warning(ODD)))
    assert (note.level, note.values, note.options) == (
        Level.WARNING,
        {"file": "a <zone> [b].csv"},
        ["zone", "time_columns"],
    )
    assert note.kind.startswith("{file}: is odd")
    assert note == str(note) == f"WARNING: {ODD}"


def test_a_command_shows_only_the_remedies_that_it_has(app, tmp_path):
    path = tmp_path / "wind.csv"
    path.write_text("time,u10,v10,lat,lon\n01/02/2004 00:00,1,2,55,8\n01/02/2004 01:00,1,2,55,8\n")
    message = app.refuses("ingest", path)
    assert "YYYY-MM-DD" in message
    assert flags_in(message) == []


@pytest.mark.parametrize("command", ["ingest", "durations"])
def test_no_station_option_is_advised_for_an_era5_file(app, tmp_path, command):
    path = tmp_path / "wind.csv"
    path.write_text("time (local),u10,v10,lat,lon\n2004-01-01 00:00,1,2,55,8\n")
    message = app.refuses(command, path)
    assert "in UTC" in message
    assert flags_in(message) == []


def test_python_is_advised_keywords_that_work(tmp_path):
    path = tmp_path / "wind.csv"
    path.write_text("time,u100,v100\n2004-01-01 00:00,3,4\n")
    with pytest.raises(InputError, match="or give `at`"):
        read_era5(path, points=[(55, 8), (56, 8)])
    assert read_era5(path, at=(55, 8))[55, 8].item() == 5

    path.write_text("date,kWh\n01/02/2020,5\n01/03/2020,6\n01/04/2020,7\n")
    assert windindex.read_production(path, date_order="day-first").index.month.tolist() == [2, 3, 4]
    path.write_text("time,speed\n01/02/2020 00:00,36\n01/02/2020 01:00,72\n")
    with pytest.raises(InputError, match="or give `date_order`"):
        windindex.read_station(path)
    wind = windindex.read_station(path, date_order="month-first")
    assert "`zone` says otherwise" in wind.attrs["notes"]
    assert wind.index[0].day == 2


def test_listed_jobs_are_advised_in_terms_of_the_settings(app, tmp_path):
    (tmp_path / "a.csv").write_text("time,speed\n01/02/2020 00:00,5\n01/02/2020 01:00,6\n")
    (tmp_path / "b.csv").write_text("month,production\n2020-01,5\n")
    listed = '[[durations.stations]]\nfile = "a.csv"\n'
    listed += '[[sites]]\nat = [55.5, 8.0]\nproduction = "b.csv"\nrated_kw = 5\n'
    app.configure(site_settings() + listed)
    assert "or give `date_order`" in app.refuses("durations")
    assert "which `rated_kw` needs. Give `unit`" in app.refuses("site", "--offline")


def test_every_command_that_the_tests_run_is_watched():
    with pytest.raises(AssertionError, match="cannot follow"):
        assert_advice_can_be_followed("ingest", "Error: a.csv: has local times. Give --zone.")

"""The Danish texts: none missing, none unused, and numbers and dates in Danish form."""

import ast
import re

import jinja2
import pandas as pd
import pytest
from jinja2 import nodes

from config import load_settings
from tests.helpers.support import ROOT
from windindex._wording import about, for_caller, say
from windindex.errors import InputError
from windindex.index import revisions
from windindex.jobs.calibration.metered import metered_credit
from windindex.production import correction
from windindex.production._performance import VERDICTS
from windindex.report import results, site
from windindex.report._statement import LABELS
from windindex.report.denmark import is_in_denmark
from windindex.report.language import load_language
from windindex.report.summary import headline

DANISH = load_language("da")
REPORT = ROOT / "windindex/report"


def parsed(*patterns):
    paths = [path for pattern in patterns for path in ROOT.glob(pattern)]
    return [node for path in paths for node in ast.walk(ast.parse(path.read_text()))]


def constants(some_nodes):
    return [
        one.value
        for one in some_nodes
        if isinstance(one, ast.Constant) and isinstance(one.value, str)
    ]


def test_no_text_is_missing_or_unused():
    used = {*site._UNCERTAINTIES.values(), *revisions.Reason, *correction.Reason}
    used |= {*site._CHANGES.values(), *site._TOTALS.values(), *LABELS.values(), *VERDICTS}
    for title, _, columns in results._SUBJECTS.values():
        used |= {title, *(heading for heading, _ in columns.values())}
    for path in REPORT.glob("*.html"):
        calls = jinja2.Environment().parse(path.read_text()).find_all(nodes.Call)
        used |= {call.args[0].value for call in calls if getattr(call.node, "name", "") == "_"}
    for node in parsed("windindex/report/*.py", "windindex/report/plots/redraw.py"):
        if isinstance(node, ast.Call) and getattr(node.func, "attr", "") == "text":
            used |= set(constants(node.args[:1]))
    assert used == DANISH.texts.keys()


def test_templates_have_no_words_outside_a_translation():
    for path in REPORT.glob("*.html"):
        text = re.sub(r"(?s)<style>.*?</style>|\{\{.*?\}\}|\{%.*?%\}", "", path.read_text())
        assert re.findall(r"[A-Za-z]{2,}", re.sub(r"<[^>]*>|&nbsp;", "", text)) == []


def test_translations_keep_their_placeholders():
    for english, danish in {**DANISH.texts, **DANISH.notes}.items():
        assert set(re.findall(r"\{(\w+)", english)) == set(re.findall(r"\{(\w+)", danish))
        assert set(re.findall(r"<([a-z_]+)", english)) == set(re.findall(r"<([a-z_]+)", danish))


def kinds_of_notes(some_nodes):
    """The literal text of each note, and of each message within one."""
    calls = [
        one
        for one in some_nodes
        if getattr(getattr(one, "func", 0), "id", 0) in ("Note", "warning")
    ]
    yield from constants(
        one.value.args[0]
        for one in some_nodes
        if isinstance(one, ast.Assign) and getattr(getattr(one.value, "func", 0), "id", 0) == "say"
        if ast.unparse(one.targets[0]) == "text"
    )
    for call in calls:
        inner = [
            one for one in ast.walk(call) if getattr(getattr(one, "func", 0), "id", 0) == "say"
        ]
        yield from constants(one.args[0] for one in [call, *inner])


def test_each_note_of_a_site_has_a_translation():
    sources = (
        "windindex/production/*.py",
        "windindex/formats/tables/*.py",
        "windindex/formats/production/[_acfmpsu]*.py",
        "windindex/wind/_check.py",
        "windindex/api/_s[it]*.py",
        "windindex/jobs/site.py",
    )
    kinds = set(kinds_of_notes(parsed(*sources)))
    assert len(kinds) > 40
    assert kinds - DANISH.notes.keys() == set()


def test_no_note_is_worded_before_it_is_made():
    for node in parsed("windindex/**/*.py", "config/*.py", "tasks/*.py", "flows/*.py"):
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("Note", "warning"):
            assert not isinstance(node.args[0], ast.JoinedStr), ast.unparse(node)


def test_no_translation_is_unused():
    literals = set(constants(parsed("windindex/**/*.py")))
    written = "".join(literals) + metered_credit()
    for kind in DANISH.notes.keys() - literals:
        # Only a picture's label or a credit is no literal. One end of its longest part is sought.
        assert re.search(r"\{(number|note|source)", kind) or kind in written, kind
        assert not re.search(r"\{(?!number|note|source)", kind), kind
        words = max((one.strip(" %.:") for one in re.split(r"\{\w+\}", kind)), key=len)
        assert words[:20] in written or words[-16:] in written, kind


def test_a_message_is_translated_from_its_values():
    """The turbine's name looks like a part of the sentence, and stays as it is."""
    step = say(
        "the level steps to {factor:.2f} times the earlier one in {months}; {note}",
        factor=0.85,
        months="2004-05",
        note="only the months since then are used",
    )
    name = "late: {0} <zone> 1.5 to 2004-01"
    assert DANISH.note(about(name, step)) == (
        f"{name}: niveauet skifter til 0,85 gange det tidligere i maj 2004; kun månederne "
        "derefter er brugt"
    )
    utc = for_caller(say("times are taken as UTC[; <zone> says otherwise]"), "keywords")
    assert DANISH.note(utc) == "tiderne er læst som UTC; `zone` angiver en anden tidszone"
    assert DANISH.note(about("A", say("a note with no {name}", name="translation"))) is None


@pytest.mark.parametrize(
    ("english", "danish"),
    [
        (
            "WTG 1.2: the level steps to 0.85 times the earlier one in 2004-05; only the months "
            "since then are used",
            "WTG 1.2: niveauet skifter til 0,85 gange det tidligere i maj 2004; kun månederne "
            "derefter er brugt",
        ),
        (
            "too many hours of ERA5 are missing in 2004-01 to 2004-10, 2007-02",
            "der mangler for mange timer i ERA5 i jan. 2004 til okt. 2004, feb. 2007",
        ),
        ("left out 1,200 rows that begin with #", "1.200 rækker, der begynder med #, er udeladt"),
        (
            "A: scaled up 2 months for missing steps: 2004-01 lacks 0.5 %, 2004-03 lacks 1.25 %",
            "A: 2 måneder er regnet op for manglende målinger: jan. 2004 mangler 0,5 %, "
            "mar. 2004 mangler 1,25 %",
        ),
        ("a.csv: a note of a later version", None),
    ],
)
def test_a_note_gets_danish_numbers_and_keeps_names(english, danish):
    assert DANISH.note(english) == danish


def test_numbers_months_and_names():
    assert DANISH.figure(1234567.891, 2) == "1.234.567,89"
    assert DANISH.dates("2026-12-05") == "5. dec. 2026"
    assert DANISH.position("55.5 N 7.75 E") == "55,5 N 7,75 Ø"
    assert [DANISH.name(one) for one in ("Zealand", "My farm")] == ["Sjælland", "My farm"]
    assert DANISH.note(metered_credit())
    marches = pd.period_range("2001-03", periods=48, freq="M")[::12]
    assert headline(pd.DataFrame({"anomaly_pct": [70, 100, 150, 80]}, marches), DANISH) == (
        "Marts 2004 var den 2. roligste af de 4 martsmåneder siden 2001 og gav 20 % mindre "
        "vindenergi end en normal marts."
    )
    with pytest.raises(InputError, match="en or da"):
        load_language("de")


def test_denmark_holds_the_default_points_and_no_neighbour():
    assert all(map(is_in_denmark, load_settings().index_method().points))
    hamburg, lund, adelaide = (53.5, 10.0), (55.75, 13.25), (-35.0, 138.5)
    assert not any(map(is_in_denmark, (hamburg, lund, adelaide)))

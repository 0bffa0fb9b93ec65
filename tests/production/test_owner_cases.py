"""The owners' files in ../shared/cases/owner, against La Haute Borne's wind."""

import re

import pytest

import windindex
from tests.helpers.support import with_doubts


@pytest.fixture(scope="module")
def site(shared):
    wind = windindex.read_era5(shared / "data/la_haute_borne/era5_wind_la_haute_borne.csv.gz")

    def assess(name, **options):
        path = shared / f"cases/owner/{name}.csv"
        return with_doubts(
            windindex.assess_site, (48.45, 5.59), era5=wind, production=path, **options
        )

    return assess


@pytest.mark.parametrize(
    ("name", "normal_year", "expected", "warning"),
    [
        ("base", 6000, 6000, "^$"),
        ("turbines_renamed", 12_180, 12_180, "WTG1, WTG2"),
        ("turbine_taken_down", 11_880, 11_880, "T3"),
        ("icing_dec_jan", 6000, 5479, "^$"),
        ("availability_85", 5700, 5100, "^$"),
        ("curtailed_every_summer", 6000, 5657, "^$"),
        ("extended_5_months_ago", 6000, 6000, r"1\.2\d times .* in 2019-08"),
        ("upgrade_5pct", 6300, 6300, r"1\.05 times .* 2018-01"),
    ],
)
def test_long_term(site, name, normal_year, expected, warning):
    found, doubts = site(name)
    assert found.normal_year_production == pytest.approx(normal_year, rel=0.006)
    assert found.expected_production == pytest.approx(0.985 * expected, rel=0.006)
    assert re.search(warning, " ".join(doubts))


def test_only_the_short_month_is_low(site):
    rows = site("last_month_13_short")[0].performance
    assert rows["verdict"].tolist() == ["as expected"] * 47 + ["low"]
    assert rows["expected_for_wind"].iloc[-1] == pytest.approx(1011, rel=0.012)


def table_after(page, words):
    """Each row's label and first figure, in the first table that follows the words."""
    table = page[page.index(words) :].partition("</table>")[0]
    rows = re.findall(r'<tr class="(\w+)"><td class="text">(.*?)</td><td>(.*?)</td>', table)
    return [(kind, label, float(text.replace(",", ""))) for kind, label, text in rows]


@pytest.mark.parametrize("words", ["<section", '"text">EUR', "From the file to P50"])
def test_the_pages_tables_add_up_as_they_are_shown(site, words):
    (_, _, total), *rows = table_after(site("with_budget")[0].to_html(), words)
    assert len(rows) > 4
    for kind, _, amount in rows:
        if kind == "change":
            total += amount
        else:
            assert total == amount


def test_the_page_has_the_files_sum_of_a_month_with_a_gap(site):
    page = site("one_turbine_gap")[0].to_html()
    assert re.search(r"2019-03 \*</td><td>[\d.]+</td><td>1,236<", page)
    assert re.search(r"2019-03</td>.*T2 \(MWh\).*too much is missing</td><td>516<", page)


def test_the_danish_page_has_no_english_and_rounds_to_what_is_known(site):
    found, _ = site("with_budget", language="da", electrical_loss_pct=2, long_term=(2005, 2019))
    page = found.to_html()
    assert '<span lang="en">' not in page.partition("<footer>")[0]
    assert f"<strong>{round(found.p50, -1):,.0f}".replace(",", ".") in page
    assert page.index("Fra filen til P50") < page.index("Bilag") < page.index("Budgettet er taget")

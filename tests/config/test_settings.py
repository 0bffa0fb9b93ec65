import pytest

from config import load_settings
from tests.helpers.support import site_settings
from windindex.errors import InputError


def test_denmark_has_14_regions_and_emds_offshore_scales():
    method = load_settings().index_method()
    assert (len(method.series), len(method.points)) == (22, 56)
    published = {one.region_id: one.scale for one in method.series if one.region_id > 8}
    assert published == {9: 0.84, 10: 0.86, 11: 0.90, 12: 0.87, 13: 0.86, 14: 0.83}
    for series in method.series:
        assert series.scale_origin == ("published" if series.region_id > 8 else "estimated")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252", "cp850"])
def test_tables_merge_and_regions_replace(tmp_path, encoding):
    text = site_settings().replace("Site", "Rødsand på Æbelø") + "[classes.large]\nexponent = 2\n"
    (tmp_path / "own.toml").write_text(text, encoding=encoding, newline="\r\n")
    settings = load_settings(tmp_path / "own.toml")
    assert [(one.name, one.scale_origin) for one in settings.regions] == [
        ("Rødsand på Æbelø", "user")
    ]
    assert (settings.classes["large"].exponent, settings.classes["large"].height_m) == (2, 100)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[referense]\nfirst_year = 2004", "Did you mean 'reference'?"),
        ("[reference]\nFirst_Year = 2004", "Did you mean 'first_year'?"),
        ("[classes.small]\nexponnent = 2", "Did you mean 'exponent'?"),
        (site_settings().replace("points", "point"), "'regions[1].point'. Did you mean 'points'?"),
        (site_settings("{ ofshore = 0.9 }"), "Did you mean 'offshore'?"),
        (site_settings("{ large = 84 }"), "regions[1].scale.large is 84, but should be less"),
        (site_settings("{ large = true }"), "valid number"),
        (site_settings("{ large = nan }"), "finite"),
        (site_settings("{ large = 0,8 }"), "line 8"),
        (site_settings(points="[55.5, 8.0]"), "should be a list"),
        (site_settings(points="[[55, 8], [55, 8]]"), "given 2 times"),
        ("[reference]\nfirst_year = 2019", "after last_year"),
        ("[classes.small]\nseasonal_factors = [1, 1]", "at least 12"),
        ("[classes.tall]\nheight_m = 100", "classes.tall.exponent is missing"),
    ],
)
def test_a_mistyped_setting_is_explained(app, text, message):
    app.configure(text)
    refusal = app.refuses("run", "--offline")
    assert "settings.toml" in refusal
    assert message in refusal


@pytest.mark.parametrize(
    ("data", "cause"), [(b" \n", "is empty"), ("\n# Ветер".encode("cp1251"), "line 2.*UTF-8")]
)
def test_empty_or_unreadable_settings_are_refused(tmp_path, data, cause):
    (tmp_path / "site.toml").write_bytes(data)
    with pytest.raises(InputError, match=cause):
        load_settings(tmp_path / "site.toml")

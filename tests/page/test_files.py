"""The page's files: how they are served and shipped, and their colours."""

import re
import zipfile
from itertools import combinations

import numpy as np
import pytest
from hatchling.builders.wheel import WheelBuilder

from pce.api.routes.page import STATIC
from tests.servers import ROOT


@pytest.fixture(scope="module")
def http(serve_for_module):
    return serve_for_module(access_token=["write=secret"]).http


@pytest.mark.parametrize("path", ["/", "/docs"])
def test_pages_need_no_token_and_may_load_nothing_from_elsewhere(http, path):
    response = http.get(path)
    assert (response.status_code, response.headers["content-type"]) == (200, "text/html; charset=utf-8")
    policy = {
        name: sources for name, *sources in map(str.split, response.headers["content-security-policy"].split(";"))
    }
    assert policy["default-src"] == policy["frame-ancestors"] == policy["base-uri"] == ["'none'"]
    assert policy["connect-src"] == policy["style-src"] == ["'self'"]
    assert all(re.fullmatch("'self'|'sha256-.*'", source) for source in policy["script-src"])


def test_files_are_compressed_for_those_who_ask_and_not_sent_twice(http):
    packed, plain = (http.get("/static/js/main.js", headers={"Accept-Encoding": kind}) for kind in ("gzip", "identity"))
    assert packed.content == plain.content == (STATIC / "js/main.js").read_bytes()
    assert (packed.headers["content-encoding"], plain.headers.get("content-encoding")) == ("gzip", None)
    assert http.get("/static/js/main.js", headers={"If-None-Match": plain.headers["etag"]}).status_code == 304


@pytest.mark.parametrize("name", ["missing.js", "js", "%2e%2e/page.py", "js/%2e%2e/%2e%2e/page.py", "%00"])
def test_nothing_but_the_pages_own_files_is_served(http, name):
    assert http.get(f"/static/{name}").status_code == 404


def test_the_wheel_holds_every_file_and_each_library_its_licence(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        shipped = {ROOT / name for name in archive.namelist()}
    assert {path for path in STATIC.rglob("*") if path.is_file()} <= shipped
    libraries = [folder for folder in (STATIC / "vendor").iterdir() if folder.is_dir()]
    assert libraries
    assert {folder / "LICENSE" for folder in libraries} <= shipped


# Machado, Oliveira and Fernandes (2009), at full severity, on linear RGB.
VISIONS = {
    "normal": np.eye(3),
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritanopia": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}


def cielab(colour, vision):
    rgb = np.array(list(bytes.fromhex(colour))) / 255
    seen = np.clip(np.array(vision) @ np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92), 0, 1)
    xyz = np.array([[0.434, 0.376, 0.190], [0.213, 0.715, 0.072], [0.018, 0.109, 0.873]]) @ seen
    x, y, z = np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116)
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@pytest.mark.parametrize("vision", VISIONS)
def test_steps_of_utilisation_stay_apart_for_colour_blind_people(vision):
    colours = re.findall(r"--level-\d: #(\w{6})", (STATIC / "css/theme.css").read_text())
    assert len(colours) == 10
    for theme in (colours[:5], colours[5:]):
        for one, other in combinations(theme, 2):
            assert np.linalg.norm(cielab(one, VISIONS[vision]) - cielab(other, VISIONS[vision])) > 20, (one, other)

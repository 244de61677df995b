"""Downloads, against a server of our own on loopback."""

import dataclasses
import hashlib
import tarfile
import threading
import zipfile
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

import tightgap as tg
from tightgap.instances import catalogue

SAMPLE = catalogue.samples()["vrpspd-sample"]
PINNED_URL = catalogue.Entry.url


@pytest.fixture
def site(tmp_path, monkeypatch):
    """The served folder, with the catalogue's only entry pointing into it."""
    folder = tmp_path / "site/owner/repo/abc"
    folder.mkdir(parents=True)
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path / "site")
    entry = dataclasses.replace(
        catalogue.entries()["dethloff/SCA3-0"],
        name="set/one",
        file="set/one.json",
        format="json",
        options={},
        repository="owner/repo",
        commit="abc",
        path="one",
        sha256=hashlib.sha256(SAMPLE.read_bytes()).hexdigest(),
    )
    entries = {"set/one": entry, "set/packed": dataclasses.replace(entry, member="in/one.json")}
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.delenv("TIGHTGAP_DATA", raising=False)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(catalogue, "_HOST", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setattr(catalogue.Entry, "url", PINNED_URL)
        monkeypatch.setattr(catalogue, "entries", lambda: entries)
        yield folder
        server.shutdown()


def test_a_download_is_verified_cached_and_silent(site, capfd):
    (site / "one").write_bytes(SAMPLE.read_bytes())
    assert tg.load("set/one").size == 40
    (site / "one").unlink()
    assert tg.load("set/one", vehicles=9).vehicles == 9
    assert "Downloading" not in capfd.readouterr().err


@pytest.mark.parametrize("kind", ["zip", "tar"])
def test_a_member_of_an_archive(site, kind):
    if kind == "zip":
        with zipfile.ZipFile(site / "one", "w") as archive:
            archive.write(SAMPLE, "in/one.json")
    else:
        with tarfile.open(site / "one", "w:gz") as archive:
            archive.add(SAMPLE, "in/one.json")
    assert tg.load("set/packed").size == 40


def test_a_wrong_checksum_keeps_nothing(site, tmp_path):
    (site / "one").write_text("tampered")
    with pytest.raises(tg.InputError, match="checksum"):
        tg.load("set/one")
    assert not list((tmp_path / "cache").rglob("*.json"))


def test_a_damaged_cache_is_fetched_again(site, tmp_path):
    (site / "one").write_bytes(SAMPLE.read_bytes())
    tg.load("set/one")
    (tmp_path / "cache/set/one.json").write_text("{")
    assert tg.load("set/one").size == 40


def test_a_failed_download_says_what_to_fetch_and_where_to_put_it(site, tmp_path):
    with pytest.raises(tg.InputError) as error:
        tg.load("set/one")
    assert "owner/repo/abc/one" in str(error.value)
    assert str(tmp_path / "cache/set/one.json") in str(error.value)


def test_the_data_folder_comes_first(site, tmp_path, monkeypatch):
    (tmp_path / "data/set").mkdir(parents=True)
    (tmp_path / "data/set/one.json").write_bytes(SAMPLE.read_bytes())
    monkeypatch.setenv("TIGHTGAP_DATA", str(tmp_path / "data"))
    assert tg.load("set/one").name == "one"


def test_an_unknown_name_gets_a_suggestion():
    with pytest.raises(tg.InputError, match="Did you mean dethloff/SCA3-"):
        tg.load("dethlof/SCA3-0")

import json
import os
import re
import signal
import socket
import subprocess
import sys
import time
import tomllib
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from fastapi.openapi.utils import get_openapi
from fastapi.testclient import TestClient

from rfexposure.web.app import PAGES
from tests.support import manifest
from tests.web.serving import serving
from tests.web.team import PROFILE, RULES, codes, overview, product, snapshot, verdicts_and_margins

DEVICE = tomllib.loads(product("Alpha"))
OPEN_TO_ALL = {"/", "/device", "/rules", "/openapi.json", "/static"}

watching = []


def note_opening(event, arguments):
    if watching and event in ("open", "os.scandir", "os.listdir") and isinstance(arguments[0], str | os.PathLike):
        watching.append(os.path.realpath(arguments[0]))


@pytest.fixture(scope="session")
def _audited():
    sys.addaudithook(note_opening)


@pytest.fixture
def outside(tmp_path, _audited):
    """A folder beside the team's. The test fails if anything in it is opened, listed or changed."""
    folder = tmp_path / "outside"
    folder.mkdir()
    (folder / "other.toml").write_text(product("Other"), encoding="utf-8")
    (folder / "rules.toml").write_text(RULES.replace('id = "example"', 'id = "other"'), encoding="utf-8")
    before = snapshot(folder)
    watching.append(os.devnull)
    yield folder
    opened = list(watching)
    watching.clear()
    assert [path for path in opened if Path(path).is_relative_to(folder.resolve())] == []
    assert snapshot(folder) == before


def link(path, target):
    try:
        path.symlink_to(target)
    except OSError:
        pytest.skip("this account may not make links")


def routes_of(app):
    """Every method and path. FastAPI keeps an included router as one entry, which has no path."""
    pages = [(route, "/page") for page in PAGES for route in page.router.routes]
    own = [(route, "") for route in app.routes if hasattr(route, "path")]
    listed = {(m, prefix + route.path) for route, prefix in pages + own for m in getattr(route, "methods", ["GET"])}
    public = get_openapi(title="all", version="1", routes=app.routes)["paths"]
    assert sum(not hasattr(route, "path") for route in app.routes) in (0, len(PAGES) + 1)
    return listed | {(method.upper(), path) for path, methods in public.items() for method in methods}


@pytest.mark.parametrize("way", ["none", "wrong", "not ASCII", "cookie"])
def test_no_route_tells_of_the_folder_without_the_token(team, way):
    headers = {
        "none": {},
        "wrong": {"Authorization": f"Bearer {team.token[:-1]}"},
        "not ASCII": {"Authorization": "Bearer é".encode()},
        "cookie": {"Cookie": f"token={team.token}"},
    }[way]
    stranger = TestClient(team.client.app, base_url=team.address, headers=headers)
    before = snapshot(team.root)
    routes = [(method, path) for method, path in routes_of(team.client.app) if path not in OPEN_TO_ALL]
    assert {("POST", "/page/remove"), ("GET", "/page/catalog"), ("POST", "/api/solve")} < set(routes)
    for method, path in routes:
        body = {"device": DEVICE, "rules": "example"} | ({"for": "gain"} if path == "/api/solve" else {})
        response = stranger.request(method, re.sub(r"\{.*?\}", "example", path), json=body)
        is_stateless = path.startswith("/api/") and "Authorization" not in headers
        assert (path, *codes(response)) == (
            path,
            *((422, ["unknown-rule-set"]) if is_stateless else (403, ["no-token"])),
        )
        assert "example@2030" not in response.text
    for path in OPEN_TO_ALL:
        response = stranger.get(path)
        assert (team.token in response.text, "set-cookie" in response.headers) == (False, False)
    assert snapshot(team.root) == before


def test_the_api_works_without_the_token_and_knows_the_folders_rules_with_it(team):
    stranger = TestClient(team.client.app, base_url=team.address)
    assert stranger.post("/api/check", json={"device": DEVICE, "rules": "fcc"}).status_code == 200
    ours = stranger.post("/api/check", params={"token": team.token}, json={"device": DEVICE, "rules": "example"})
    assert ours.json()["verdict"] == "pass"


def test_without_a_folder_there_is_no_token_and_nothing_to_write_in(client):
    assert client.get("/page/folder", headers={"Authorization": "Bearer from-an-earlier-run"}).json() is None
    assert codes(client.post("/page/device", json={"manifest": DEVICE})) == (422, ["no-folder"])


def attempts(client, name):
    yield client.get("/page/product", params={"name": name})
    yield client.get("/page/device", params={"name": name})
    yield client.get("/page/document", params={"name": name})
    yield client.post("/page/device", json={"name": name, "manifest": DEVICE})
    yield client.post("/page/duplicate", json={"name": name})
    yield client.post("/page/remove", json={"name": name})
    yield client.post("/page/exhibit", json={"product": name, "device": DEVICE, "format": "md"})


def test_no_name_leads_outside(team, outside):
    names = [
        *("../outside/other.toml", "line/../../outside/other.toml", str(outside / "other.toml"), "/alpha.toml"),
        *("..\\outside\\other.toml", "C:other.toml", "C:/other.toml", "line//beta.toml", ".git/config", "a\0.toml", ""),
    ]
    for name in names:
        assert (name, [codes(each) for each in attempts(team.client, name)]) == (name, [(422, ["outside-folder"])] * 7)
    assert team.client.post("/page/restore", json={"batch": "../../outside", "name": "other.toml"}).status_code == 409
    assert team.client.post("/page/exhibits", json={"names": names[:1]}).status_code == 422


def test_no_link_is_followed(team, outside):
    links = {"file.toml": outside / "other.toml", "shelf": outside, "dangling.toml": outside / "new.toml"}
    for name, target in (links | {"more.toml": outside / "rules.toml"}).items():
        link(team.root / name, target)
    for name in ("file.toml", "shelf/other.toml", "dangling.toml"):
        assert [codes(each) for each in attempts(team.client, name)] == [(422, ["outside-folder"])] * 7
    rows = verdicts_and_margins(team.client)
    assert ([rows[name] for name in links], rows["alpha.toml"]) == (["outside-folder"] * 3, ("pass", "4.0 dB"))
    assert codes(team.client.post("/api/check", json={"device": DEVICE, "rules": "other"})) == (
        422,
        ["unknown-rule-set"],
    )
    created = team.client.post("/page/device", json={"manifest": tomllib.loads(product("Dangling"))})
    assert created.json()["name"] == "dangling-2.toml"


def test_the_folders_own_places_are_not_written_through_links(team, outside):
    link(team.root / ".removed", outside)
    alpha = overview(team.client)["products"]["alpha.toml"]
    removal = team.client.post("/page/remove", json={"name": "alpha.toml", "version": alpha["version"]})
    assert codes(removal) == (422, ["outside-folder"])
    (team.root / "workbench.toml").unlink()
    link(team.root / "workbench.toml", outside / "other.toml")
    assert codes(team.client.post("/page/chosen", json={"rule_set": "fcc", "chosen": True})) == (
        422,
        ["outside-folder"],
    )
    (team.root / "rules").rename(team.root / "old")
    link(team.root / "rules", outside)
    with pytest.raises(ValueError, match="outside-folder"):
        team.client.app.state.served.folder.add_rule_file("new.toml", RULES)


@pytest.mark.parametrize("way", ["up", "absolute", "link"])
def test_no_path_in_a_file_leads_outside(team, outside, way):
    path = {"up": "../outside", "absolute": outside.as_posix(), "link": ".shelf"}[way] + "/rules.toml"
    if way == "link":
        link(team.root / ".shelf", outside)
    team.write("alpha.toml", product("Alpha", more=f'policy = "{path}"'))
    assert verdicts_and_margins(team.client)["alpha.toml"] == "outside-folder"
    for key in ("logo", "template"):
        team.write("lab.toml", f'{PROFILE}{key} = "{path}"')
        assert codes(team.client.post("/page/exhibits", json={"format": "docx"})) == (422, ["outside-folder"])
    for line in (f'include = ["{path}"]', f'extends = "{path}"'):
        team.write("rules/example.toml", RULES.replace('include = ["common/emission"]', line))
        listed = overview(team.client)
        assert (line, [each["code"] for each in listed["faults"]]) == (line, ["outside-rule-folders"])


# Runs the real command, and holds every save once its content is written, before it is on the disk for sure.
HELD_SAVE = """
import os, sys, time
os.fsync = lambda file: print("saving", flush=True) or time.sleep({seconds})
from rfexposure.cli import main
main()
"""


@contextmanager
def sent(server, route, body):
    """A request whose sender goes away when the block ends."""
    content, place = json.dumps(body).encode(), urlsplit(server.address)
    head = f"POST {route} HTTP/1.1\r\nHost: {place.netloc}\r\nAuthorization: Bearer {server.token}\r\n"
    with socket.create_connection((place.hostname, place.port)) as connection:
        connection.sendall(f"{head}Content-Length: {len(content)}\r\n\r\n".encode() + content)
        yield


@contextmanager
def in_mid_save(folder, seconds):
    (folder / "alpha.toml").write_bytes(product("Alpha").encode())
    with serving(folder, ("-c", HELD_SAVE.format(seconds=seconds))) as server:
        edit = server.client.get("/page/device", params={"name": "alpha.toml"}).json() | {"origins": []}
        edit["manifest"]["transmitter"][0]["power"] = "2 W"
        with sent(server, "/page/device", edit):
            assert "saving\n" in server.process.stdout
            yield server


def test_a_server_killed_in_mid_save_leaves_the_product_whole(tmp_path, cli):
    with in_mid_save(tmp_path, 600) as killed:
        killed.process.kill()
        killed.process.wait()
    assert (tmp_path / "alpha.toml").read_bytes() == product("Alpha").encode()
    assert cli("check", tmp_path, "--rules", "fcc", "--format", "json").json["device"] == "Alpha"
    with serving(tmp_path) as server:
        assert list(verdicts_and_margins(server.client)) == ["alpha.toml"]
        assert server.client.get("/page/folder", headers={"Authorization": f"Bearer {killed.token}"}).status_code == 403


needs_signals = pytest.mark.skipif(sys.platform != "linux", reason="sends SIGINT, and reads CPU time from /proc")


@needs_signals
def test_ctrl_c_lets_a_save_finish(tmp_path):
    with in_mid_save(tmp_path, 0.5) as server:
        server.process.send_signal(signal.SIGINT)
        assert server.process.wait(60) == 0
    assert snapshot(tmp_path) == {"alpha.toml": product("Alpha", 2).encode()}


def cpu_seconds(process):
    fields = Path(f"/proc/{process.pid}/stat").read_text(encoding="utf-8").rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


@contextmanager
def computing(server):
    """Half a second into work that takes many."""
    modes = [{"frequency": f"{300 + n}-{5000 + n} MHz", "power": f"{100 + n} mW"} for n in range(1500)]
    question = {"rules": "fcc,ised,eu,au,uk", "for": "distance", "device": manifest(gain="0 dBi", distance="20 cm")}
    question["device"]["transmitter"][0]["mode"] = modes[:1]
    assert server.client.post("/api/solve", json=question).status_code == 200
    question["device"]["transmitter"][0]["mode"] = modes
    start, deadline = cpu_seconds(server.process), time.monotonic() + 60
    with sent(server, "/api/solve", question):
        while cpu_seconds(server.process) < start + 0.5:
            assert time.monotonic() < deadline
            time.sleep(0.02)
        yield


@needs_signals
def test_an_abandoned_request_stops_being_computed():
    with serving(stderr=subprocess.PIPE) as server:
        with computing(server):
            pass
        left = last = cpu_seconds(server.process)
        while time.sleep(1) or cpu_seconds(server.process) > last + 0.02:
            last = cpu_seconds(server.process)
            assert last - left < 0.7
        assert server.client.post("/api/check", json={"device": DEVICE}).status_code == 200
        server.process.terminate()
        assert server.process.stderr.read() == ""


@needs_signals
def test_one_ctrl_c_stops_the_server_in_mid_computation(tmp_path):
    with serving(tmp_path, stderr=subprocess.PIPE) as server, computing(server):
        server.process.send_signal(signal.SIGINT)
        assert (server.process.wait(3), server.process.stderr.read()) == (0, "")


def test_a_missing_folder_is_refused_at_the_start(cli, tmp_path):
    run = cli("serve", tmp_path / "absent", "--port", 0)
    assert (run.code, "there is no such folder" in run.err) == (2, True)

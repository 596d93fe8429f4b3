"""What the server refuses. Every request goes to a server that the test has started on loopback."""

import json
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from benches import Client

ROUTES = [(f"/api/{name}", None) for name in ("state", "progress", "sheet", "download/plan.json")]
ROUTES += [(f"/api/{name}", b"{}") for name in ("surface", "do/demo", "upload?name=a.csv")]
SECRET = "id,x,y\nhidden,1,1"


def test_every_route_needs_the_token(bench):
    for path, body in ROUTES:
        for token in (None, "", "Bearer ", f"Bearer {bench.token[:-1]}", "Bearer \xe9"):
            assert bench.request(path, body, Authorization=token).status == 403
    assert bench.get("state")["files"] == []
    assert bench.token.encode() not in bench.request("/", Authorization=None).body


def test_other_hosts_and_origins_are_refused(bench):
    for path, body in [("/", None), *ROUTES]:
        for host in ("other.invalid", f"other.invalid:{bench.port}", "127.0.0.1"):
            assert bench.request(path, body, Host=host).status == 403
        for origin in ("http://other.invalid", "null", "http://127.0.0.1"):
            assert bench.request(path, body, Origin=origin).status == 403
    own = f"localhost:{bench.port}"
    assert bench.request("/api/state", Host=own, Origin=f"http://{own}").status == 200


def test_the_page_has_a_strict_policy_and_sets_no_markup(bench):
    policy = bench.request("/").headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy
    for script in Path(sys.modules["msnkit.workbench"].__file__).parent.glob("page/*.js"):
        assert "HTML" not in bench.request(f"/{script.name}").body.decode()
    for path in ("/../server.py", "/%2e%2e/server.py", "/api/download/..%2fplan.json", "/api/download/plan.png"):
        assert bench.request(path).status == 404


def test_no_request_names_a_path(plain, write):
    secret = str(Path(write("secret.csv", SECRET)).absolute())
    before = plain.get("state")
    for name, text in [
        *((name, path) for name in ("targets", "keep_out", "start", "within") for path in (secret, "secret.csv")),
        *((name, "targets.csv") for name in ("out", "plot", "write_model")),
        ("model", f"curve:file={secret}"),
        ("model", "msnkit/sonar:sigma=3, loss = secret.csv"),
        ("model", "curve:file=data:text/csv,/../secret.csv"),
        ("crs", f"+proj=longlat +nadgrids={secret}"),
        ("targets_crs", "+init=secret.csv:1"),
        (f"file.{secret}", "targets"),
        ("file.../secret.csv", "settings"),
    ]:
        assert "hidden" not in plain.refusal("change", name=name, text=text)
    assert plain.get("state") == before
    plain.set(model="sonar")
    assert "not one of the workbench's files" in plain.refusal("change", name="model.sigma", text=f"3,loss={secret}")


def test_uploaded_settings_open_and_write_nothing(bench, write):
    secret = Path(write("secret.csv", SECRET)).absolute()
    for name, text in [
        ("a.toml", f"targets = '{secret}'\nrho0 = 1"),
        ("b.json", json.dumps({"format": 1, "settings": {"model": f"curve:file={secret}"}})),
    ]:
        bench.upload(name, text)
        assert "also needs secret.csv" in bench.refusal("change", name=f"file.{name}", text="settings")
    bench.upload("c.toml", f"crs = '+proj=longlat +nadgrids={secret}'")
    assert "by its code" in bench.refusal("change", name="file.c.toml", text="settings")
    bench.upload("secret.csv", "id,x,y\nmine,0,0")
    state = bench.upload("d.toml", f"targets = '{secret}'\nrho0 = 1\nout = '{secret.parent}/o.json'", "settings")
    assert state["marks"]["tables"]["targets"][0]["text"] == ["mine"]
    assert bench.solve()["score"]
    assert not Path("o.json").exists()


def test_an_uploads_name_is_data(bench, tmp_path):
    names = ["../../a.csv", str(tmp_path / "a.csv"), "..", "", "<b>,x=1\0.csv", "NUL.csv", "\u00e9" * 300 + ".csv"]
    labels = [bench.upload(name, "x,y\n0,0")["files"][-1]["label"] for name in names]
    assert labels == ["a.csv", "a-2.csv", "file", "file-2", "_b__x_1_.csv", "_NUL.csv", "\u00e9" * 36 + ".csv"]
    assert not list(tmp_path.iterdir())


def test_sizes_are_limited(bench, monkeypatch):
    monkeypatch.setattr("msnkit.workbench.server.MOST_ASKED", 100)
    monkeypatch.setattr("msnkit.workbench.server.MOST_UPLOADED", 100)
    monkeypatch.setattr("msnkit.workbench.server.MOST_IN_ALL", 150)
    assert bench.request("/api/do/demo", b" " * 101).status == 413
    statuses = [bench.request("/api/upload?name=a", b" " * size).status for size in (101, 100, 51)]
    assert statuses == [413, 200, 413]
    in_chunks = b"33\r\n" + b" " * 51 + b"\r\n0\r\n\r\n"
    assert bench.request("/api/upload?name=b", in_chunks, Transfer_Encoding="chunked").status == 413
    assert len(bench.get("state")["files"]) == 1


def test_nonsense_changes_nothing(plain):
    before = plain.get("state")
    assert plain.request("/api/do/open", {"settings": {}}).status == 404
    for body in (b"[", b"[1]", b'{"action": "demo"}'):
        assert plain.request("/api/do/undo", body).status == 400
    for at in ([float("nan"), 0], [1], "here", [1e308, 0]):
        plain.refusal("add", kind="source", at=at)
    plain.refusal("add", kind="source", at=[0, 0], sheet=-1)
    plain.refusal("move", row=3, at=[0, 0])
    plain.refusal("draw", what="area", at=[0, 0, 9e5, 9e5, 9e5, 0, 0, 9e5])
    assert "whole number" in plain.refusal("change", name="count.source", text="-1")
    assert plain.get("state") == before


def test_without_the_extra_and_on_a_busy_port(cli, monkeypatch):
    pytest.importorskip("uvicorn")
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "Cannot listen on port" in cli(f"serve --port {taken.getsockname()[1]}", status=2).err
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    assert 'pip install "msnkit[serve]"' in cli("serve", status=2).err


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="Windows sends no such signals")
@pytest.mark.parametrize("ending", ["SIGINT", "SIGTERM"])
def test_the_command_listens_on_loopback_and_leaves_nothing(site, cli, ending):
    pytest.importorskip("uvicorn")
    psutil = pytest.importorskip("psutil")
    site.install("mine", MODEL)
    cli("demo --save .")
    (scratch := Path("scratch").absolute()).mkdir()
    command = [sys.executable, "-m", "msnkit", "serve", "--config", "demo.toml", "--port", "0", "--no-browser"]
    with subprocess.Popen(
        command, env=site.env | {"TMPDIR": str(scratch)}, stdout=subprocess.PIPE, text=True
    ) as server:
        try:
            bench = Client(server.stdout.readline().strip())
            process = psutil.Process(server.pid)
            sockets = getattr(process, "net_connections", None) or process.connections
            assert {one.laddr.ip for one in sockets() if one.status == "LISTEN"} == {"127.0.0.1"}
            bench.upload("b.txt", "0.3")
            bench.set(model="mine")
            bench.refusal("change", name="model.table", text="demo.toml")
            bench.refusal("change", name="model.note", text="../demo.toml")
            assert not bench.set(model__table="b.txt", count__source=6, count__receiver=9, time_limit=600)["error"]
            assert bench.do("solve")["progress"]
            assert list(scratch.rglob("b.txt"))
            server.send_signal(getattr(signal, ending))
            assert server.wait(60) == 0
        finally:
            server.kill()
    assert not list(scratch.iterdir())


MODEL = """
@attrs.frozen
class Mine(msnkit.SensorModel):
    table: str = attrs.field(metadata={"msnkit": "path"})
    note: str = ""

    def __attrs_post_init__(self):
        assert open(self.table).read() == "0.3"

    def probability(self, x):
        return 0.5 ** x

@msnkit.hookimpl
def msnkit_sensor_models():
    return {"mine": Mine}
"""

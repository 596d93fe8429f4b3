"""A workbench on loopback, as its page uses it: by requests, or in a browser."""

import contextlib
import http.client
import json
import time
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import quote, urlsplit


class Client:
    def __init__(self, address):
        self.address, parts = address, urlsplit(address)
        self.port, self.token = parts.port, parts.query.removeprefix("token=")

    def request(self, path, body=None, **headers):
        headers = {"Authorization": f"Bearer {self.token}"} | headers
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)) as connection:
            given = {name.replace("_", "-"): value for name, value in headers.items() if value is not None}
            sent = json.dumps(body) if isinstance(body, dict) else body
            connection.request("GET" if body is None else "POST", path, sent, given)
            response = connection.getresponse()
            return SimpleNamespace(status=response.status, headers=response.headers, body=response.read())

    def get(self, path, body=None):
        response = self.request(f"/api/{path}", body)
        assert response.status == 200, response.body
        return json.loads(response.body)

    def do(self, action, **details):
        return self.get(f"do/{action}", {"sheet": self.get("sheet")["number"], **details})

    def refusal(self, action, **details):
        response = self.request(f"/api/do/{action}", {"sheet": self.get("sheet")["number"], **details})
        assert response.status == 400, response.body
        return response.body.decode()

    def set(self, **controls):
        for name, text in controls.items():
            state = self.do("change", name=name.replace("__", "."), text=str(text))
        return state

    def upload(self, name, content, role=None):
        state = self.get(f"upload?name={quote(name, safe='')}", content.encode())
        return self.do("change", name=f"file.{state['files'][-1]['label']}", text=role) if role else state

    def solve(self):
        self.do("solve")
        return self.finished()

    def finished(self):
        while self.get("progress"):
            time.sleep(0.02)
        return self.get("state")

    def download(self, name):
        response = self.request(f"/api/download/{name}")
        assert response.status == 200, response.body
        Path(name).write_bytes(response.body)
        return Path(name)


class Page:
    """The page in a browser that can reach nothing but its server."""

    def __init__(self, browser, address, width=1280, height=720, watched=True):
        context = browser.new_context(viewport={"width": width, "height": height})
        self.page, self.faults, own = context.new_page(), [], address.partition("?")[0]
        if watched:  # This delays every request.
            context.route(lambda url: not url.startswith(own), lambda route: (self.faults.append(route), route.abort()))
        self.page.on("pageerror", self.faults.append)
        self.page.on("console", lambda said: "Content Security" in said.text and self.faults.append(said.text))
        self.page.goto(address)
        self.settle()

    def settle(self):
        for _ in range(2):  # One request may be waiting for another.
            self.page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
            self.page.wait_for_selector('body[aria-busy="false"]')

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).first.click()
        self.settle()

    def set(self, label, text):
        control = self.page.get_by_label(label, exact=True)
        if control.evaluate("control => control.tagName") == "SELECT":
            control.select_option(text)
        else:
            control.fill(text)
            control.press("Enter")
        self.settle()

    def text(self, name):
        return self.page.text_content(f"#{name}")

    def solve(self):
        self.page.click("#solve")
        self.settle()
        self.page.wait_for_selector("#solve:not(.running)", timeout=120_000)
        self.settle()

    def middle(self, row):
        box = self.page.locator(".handle").nth(row).bounding_box()
        return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2

    def drag(self, row, across, down):
        (x, y), mouse = self.middle(row), self.page.mouse
        mouse.move(x, y)
        mouse.down()
        mouse.move(x + across, y + down, steps=4)
        mouse.up()
        self.settle()

    def download(self, name):
        with self.page.expect_download() as download:
            self.press(name)
        download.value.save_as(download.value.suggested_filename)
        return Path(download.value.suggested_filename)

"""The editor's server in this process, and its page in headless Chromium, worked by mouse."""

import os
import threading
from contextlib import contextmanager

from ctblocks.editor.server import EditorServer
from tests.support.browser import OFFLINE_FLAGS

SCREEN = {"width": 1366, "height": 768}
PATIENCE = 120_000  # ms, for a loaded machine that has yet to compile


@contextmanager
def serving(folder):
    with EditorServer(folder) as server:
        thread = threading.Thread(target=server.serve_forever, args=[0.02])
        thread.start()
        try:
            yield server
        finally:
            server.shutdown()
            thread.join()


@contextmanager
def browsing(chromium, server, **options):
    """Any error in the page fails, and so does any request that is not to the editor, which is not sent."""
    from playwright.sync_api import expect, sync_playwright

    faults = []

    def stop(route):
        faults.append(route.request.url)
        route.abort()

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=os.fspath(chromium), args=OFFLINE_FLAGS)
        page = browser.new_page(viewport=SCREEN, **options)
        page.set_default_timeout(PATIENCE)
        expect.set_options(timeout=PATIENCE)
        page.route(lambda url: not url.startswith(server.address), stop)
        page.on("pageerror", lambda error: faults.append(error.stack))
        # A refusal is a 400, which Chromium logs too.
        page.on("console", lambda said: said.type == "error" and "400" not in said.text and faults.append(said.text))
        try:
            yield Editor(page, server)
        finally:
            browser.close()
            assert not faults, faults


class Editor:
    def __init__(self, page, server):
        self.page, self.server = page, server

    def open(self, **what):
        session = self.server.api.answer("open", what)["session"]
        title = self.server.api.answer("view", {"session": session})["title"]
        self.page.goto(f"{self.server.address}#scenario/{session}")
        self.page.locator(".file b").get_by_text(title, exact=True).wait_for()
        self.settle()

    def settle(self):
        """Until no edit is under way, and the canvas has stood still for some frames."""
        self.page.evaluate(
            """async (patience) => {
                const look = () => document.body.ariaBusy + document.querySelector("#canvas")?.innerHTML;
                for (let still = 0, before, began = Date.now(); still < 5; before = look()) {
                    await new Promise(requestAnimationFrame);
                    still = before === look() && before.startsWith("false") ? still + 1 : 0;
                    if (Date.now() - began > patience) throw new Error("The page does not settle.");
                }
            }""",
            PATIENCE,
        )

    def block(self, name):
        return self.page.locator(f'.react-flow__node[data-id="{name}"]')

    def field(self, path):
        return self.page.locator(f'[id="{path}"]')

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).last.click()

    def select(self, name):
        self.block(name).click(position={"x": 20, "y": 10})
        self.page.wait_for_function("name => document.querySelector('#form .title')?.value === name", arg=name)

    def drop(self, kind, x, y):
        entry = self.page.locator("#palette").get_by_role("button", name=kind, exact=True)
        entry.drag_to(self.page.locator("#canvas"), target_position={"x": x, "y": y})
        self.block(kind).wait_for()
        self.settle()

    def port(self, end, side):
        found = self.page.locator(f'.react-flow__handle.{side}[data-handleid="{end}"]')
        return found.evaluate("handle => { const { x, y } = handle.getBoundingClientRect(); return [x, y]; }")

    def drag(self, start, end):
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=3)
        self.page.mouse.up()
        self.settle()

    def wire(self, source, target):
        self.drag(self.port(source, "source"), self.port(target, "target"))

    def run(self):
        self.press("Run")
        self.page.locator(".run:not(.old) #plot .trace, #problems").first.wait_for(state="attached")
        problems = self.page.locator("#problems").all_inner_texts()
        assert not problems, problems

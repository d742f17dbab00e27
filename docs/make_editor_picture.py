"""Takes the editor's picture, with Playwright and Chromium: python -m docs.make_editor_picture"""

import shutil
import tempfile
from pathlib import Path

from tests.support.editor_page import browsing, serving


def main():
    with (
        tempfile.TemporaryDirectory() as folder,
        serving(Path(folder)) as server,
        browsing(shutil.which("chromium"), server) as editor,
    ):
        editor.open(shipped="external-fault")
        editor.select("feeder")
        editor.run()
        editor.page.get_by_label("Live").check()
        editor.page.get_by_label("resistance slider").first.click()
        editor.page.locator("#plot .legend").get_by_text("run before").wait_for()
        editor.settle()
        editor.page.screenshot(path=Path(__file__).with_name("images") / "editor.png")


if __name__ == "__main__":
    main()

"""Opening a report in headless Chromium."""

import html
import json
import os
import re
import subprocess

OFFLINE_FLAGS = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
OFFLINE_FLAGS += ["--disable-background-networking", "--disable-component-update"]
_WATCH = "<script>const errors = []; addEventListener('error', (event) => errors.push(event.message));</script>"


def evaluate(chromium, report, script):
    """What an async script returns in a copy of the page. Any error in the page fails."""
    probe = f"""<script>(async () => {{
        await new Promise((done) => setTimeout(done, 300));
        const value = await (async () => {{ {script} }})().catch((error) => errors.push(String(error)));
        document.documentElement.innerHTML = '<pre id="answer"></pre>';
        document.getElementById("answer").textContent = JSON.stringify({{ value, errors }});
    }})()</script>"""
    page, text = report.with_name("probed.html"), report.read_text(encoding="utf-8")
    page.write_text(text.replace("<body>", f"<body>{_WATCH}", 1) + probe, encoding="utf-8")
    flags = ["--headless", *OFFLINE_FLAGS, f"--user-data-dir={report.parent / 'profile'}"]
    flags += ["--no-sandbox"] * (getattr(os, "geteuid", lambda: 1)() == 0)  # Chromium has none for root.
    command = [chromium, *flags, "--virtual-time-budget=20000", "--window-size=1200,900", "--dump-dom", page.as_uri()]
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True).stdout
    answer = json.loads(html.unescape(re.search(r'<pre id="answer">(.*)</pre>', dom)[1]))
    assert not answer["errors"]
    return answer["value"]

"""Run a script in a report, in a real browser."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest


def in_browser(page, script, folder):
    """What the body of an async function returns, once the page has drawn its charts."""
    if not shutil.which("chromium"):
        pytest.skip("needs Chromium")
    ending = f"""<script>
        (async () => {{ {script} }})().catch(String).then((result) => {{
            document.body.textContent = JSON.stringify(result);
        }});
    </script></body>"""
    start, _, end = page.read_text("utf-8").rpartition("</body>")
    probe = folder / "probe.html"
    probe.write_text(start + ending + end, "utf-8")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update", "--dump-dom"]
    flags += ["--virtual-time-budget=5000", f"--user-data-dir={folder / 'profile'}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    command = ["chromium", *flags, probe.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    return json.loads(html.unescape(re.search("<body>(.*)</body>", dom, re.S)[1]))

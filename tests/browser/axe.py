"""Deque's axe-core, fetched once from its npm package, and what it finds wrong with a page."""

import base64
import hashlib
import os
import shutil
import subprocess
import tarfile

import pytest

_VERSION = "4.14.1"
_SHA512 = "FHfa+lmNjQZfJz1q8wKqIDwC6DExcHt/pkjNQb09a3NPjCKg2rhu5qb2S4r76ASyFNNtuFooJpZe37OgudVGtQ=="
# axe takes text in the very colour of its ground for a matter of doubt. Here it is a fault.
_RUN = """async part => {
    const quick = {resultTypes: ["violations", "incomplete"], preload: false, selectors: false};
    const found = await axe.run(part, quick);
    const grave = rule => ["serious", "critical"].includes(rule.impact);
    const unseen = node => node.any.some(check => check.data?.messageKey == "equalRatio");
    return [
        ...found.violations.filter(grave).flatMap(rule => rule.nodes),
        ...found.incomplete.flatMap(rule => rule.nodes).filter(unseen),
    ].map(node => `${node.html.slice(0, 120)}: ${node.failureSummary}`);
}"""


def source(folder):
    """The script, which is kept in `folder` between runs."""
    package = folder / f"axe-core-{_VERSION}.tgz"
    if not package.exists() and (npm := shutil.which("npm")):
        command = [npm, "pack", "--silent", f"axe-core@{_VERSION}"]
        subprocess.run(command, cwd=folder, check=False, timeout=120, stdout=subprocess.DEVNULL)
    if not package.exists():
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop(f"No axe-core. It takes npm, which must be able to fetch axe-core@{_VERSION}.")
    digest = base64.b64encode(hashlib.sha512(package.read_bytes()).digest()).decode()
    assert digest == _SHA512, f"{package} is not the published package; delete it"
    with tarfile.open(package) as archive:
        return archive.extractfile("package/axe.min.js").read().decode()


def faults(page, scheme, part):
    """What is serious or critical, "light" or "dark", in one part of a page that has the script."""
    page.emulate_media(color_scheme=scheme)
    found = page.evaluate(_RUN, part)
    page.emulate_media(color_scheme="light")
    return [f"{scheme}: {fault}" for fault in found]

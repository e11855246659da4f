"""A browser for the tests, and an explorer worked as a reader works it."""

import json
import os
import sys
from contextlib import contextmanager

import pytest
from systems import ROOT

import reliability_lib as rl

pytest.importorskip("playwright", reason="the browser tests need Playwright")
sys.path.append(str(ROOT / "scripts"))

import rendering


# Not for the session: Playwright's event loop must be gone before nbval starts its own.
@pytest.fixture(scope="module", name="browser")
def browser_fixture():
    try:
        rendering.find_chromium()
    except rendering.RenderingError as error:
        (pytest.fail if os.environ.get("CHROMIUM") else pytest.skip)(str(error))
    with rendering.chromium() as browser:
        yield browser


@contextmanager
def tab(browser, width=1200, **options):
    """A page with no network, and the list of its outside requests, lost files and errors."""
    faults = []

    def requested(request):
        if not request.url.startswith(("file:", "data:", "blob:")):
            faults.append(f"request: {request.url}")

    def failed(request):
        # The theme preloads fonts, which is refused on disk and does no harm.
        preload = request.resource_type == "font" and "NOT_FOUND" not in request.failure
        if request.url.startswith("file:") and "ABORTED" not in request.failure and not preload:
            faults.append(f"missing file: {request.url}")

    size = {"width": width, "height": 844}
    with browser.new_context(viewport=size, offline=True, **options) as context:
        context.set_default_timeout(60_000)
        page = context.new_page()
        page.on("request", requested)
        page.on("requestfailed", failed)
        page.on("websocket", lambda socket: faults.append(f"request: {socket.url}"))
        page.on("pageerror", lambda error: faults.append(f"script error: {error.message}"))
        yield page, faults


def control(explorer, kind, parameter):
    return explorer.locator(f'input[type={kind}][data-parameter="{parameter}"]')


def slider_values(explorer):
    script = "fields => fields.map(field => [field.dataset.parameter, field.value])"
    return dict(explorer.locator("input[type=number]").evaluate_all(script))


def readout(explorer):
    script = "outputs => outputs.map(output => [output.dataset.measure, output.dataset.value])"
    return {name: float(value) for name, value in explorer.locator("output").evaluate_all(script)}


def explorer_data(explorer):
    return json.loads(explorer.get_attribute("data-explorer"))


def disagreements(explorer, model, fixed=None):
    """Where the readout is not within 1e-9 of `solve`, or shows a point that `solve` refuses."""
    point = {**(fixed or {}), **slider_values(explorer)}
    shown, message = readout(explorer), explorer.get_by_role("alert").text_content()
    try:
        solution = rl.solve(model, point)
    except rl.ModelError as error:
        refused = message and all(value != value for value in shown.values())
        return [] if refused else [f"{shown} at {point}, where solve says: {error}"]
    return [
        f"{name} is {value} at {point}, not {getattr(solution, name)}"
        for name, value in shown.items()
        if message or value != pytest.approx(getattr(solution, name), rel=1e-9, abs=0)
    ]

"""An engineer's day at the console, in a real browser."""

import asyncio
import math

import pytest
from playwright.async_api import async_playwright, expect

from tests.support.console import ODD, PASSWORDS, chromium, console
from tests.support.truth import gains_of, true_ms

expect.set_options(timeout=90_000)


async def idle(page):
    await expect(page.locator("#tune")).to_be_visible()


async def test_tune_approve_roll_back_and_abort(tmp_path):
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=chromium())
        page, faults, requests = await browser.new_page(), [], []
        page.set_default_timeout(90_000)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("request", lambda request: requests.append(request.url))
        page.on("dialog", lambda dialog: asyncio.ensure_future(dialog.accept()))
        async with console(tmp_path) as site:
            loop = site.plant.loops["B"]
            found = gains_of(loop)
            await page.goto(site.url)
            await page.get_by_label("Find a loop").fill("温度")
            await expect(page.locator("tbody tr")).to_have_count(1)
            await page.get_by_role("link", name=ODD).click()
            await expect(page.locator("h1")).to_have_text(ODD)
            await expect(page.locator("#tune")).to_be_disabled()

            await page.get_by_role("link", name="Log in").click()
            await page.get_by_label("Name").fill("ada")
            await page.get_by_label("Password").fill(PASSWORDS["ada"])
            await page.keyboard.press("Enter")
            await page.locator("#tune:enabled").click()
            await expect(page.locator("#detail")).to_contain_text("stepping")
            await expect(page.locator("#trend canvas:visible")).to_have_count(2)

            await page.locator("#review").click()
            await expect(page.locator("img")).to_have_count(2)
            assert gains_of(loop) == found
            await page.get_by_label("Calmer").check()
            await page.locator("#approve").click()
            await expect(page.locator("#rollback")).to_be_visible()
            assert 1.2 < true_ms(loop) < 1.65
            await expect(page.locator("#gain")).to_contain_text(f"{loop.get('Gain'):.4g}")

            await page.locator("#rollback").click()
            await expect(page.locator("#live-history tbody tr")).to_have_count(3)
            await idle(page)
            assert gains_of(loop) == found

            await page.locator("#tune").click()
            await expect(page.locator("#detail")).to_contain_text("stepping")
            await page.locator("#abort").click()
            await idle(page)
            assert loop.automatic
            runs = [(run.kind, run.outcome, run.requested_by) for run in site.store.runs.history()]
            assert runs[::-1] == [
                ("tune", "proposed", "ada"),
                ("approve", "written", "ada"),
                ("rollback", "written", "ada"),
                ("tune", "aborted", "ada"),
            ]
            assert faults == []
            assert all(url.startswith((site.url, "data:")) for url in requests)
        await expect(page.locator("#stale")).to_contain_text("Not updating")
        await browser.close()


async def test_the_trend_shows_gaps_and_zooms_by_drag(tmp_path):
    seconds = range(1001)
    recorded = {
        "time": [1.8e9 + second for second in seconds],
        "pv": [None if 700 < second < 800 else second for second in seconds],
        "sp": [500] * 1001,
        "op": [second / 10 for second in seconds],
    }

    async def answer(route):
        is_first = route.request.url.endswith("since=0")
        await route.fulfill(json=recorded if is_first else {key: [] for key in recorded})

    async with async_playwright() as playwright, console(tmp_path) as site:
        browser = await playwright.chromium.launch(executable_path=chromium())
        page = await browser.new_page(viewport={"width": 1200, "height": 1000})
        await page.route("**/trend?*", answer)
        await page.goto(f"{site.url.rstrip('/')}/loops/TIC-101")
        area = page.locator("#trend .u-over").first
        await expect(area).to_be_visible()

        async def point_at(share):
            box = await area.bounding_box()
            await page.mouse.move(box["x"] + share * box["width"], box["y"] + 50, steps=3)

        async def readings_at(share):
            await point_at(share)
            await page.evaluate("new Promise(requestAnimationFrame)")
            _, pv, sp, _, op = await page.locator("#trend .u-value").all_inner_texts()
            return [math.nan if text == "–" else float(text) for text in (pv, sp, op)]

        assert await readings_at(0.5) == pytest.approx([500, 500, 50], rel=0.01)
        assert await readings_at(0.75) == pytest.approx([math.nan, 500, 75], rel=0.01, nan_ok=True)

        await point_at(0.2)
        await page.mouse.down()
        await point_at(0.4)
        await page.mouse.up()
        await page.wait_for_event("requestfinished")  # new readings leave the zoom alone
        assert await readings_at(0.25) == pytest.approx([250, 500, 25], rel=0.01)
        assert await readings_at(0.75) == pytest.approx([350, 500, 35], rel=0.01)

        await area.dblclick()
        assert await readings_at(0.9) == pytest.approx([900, 500, 90], rel=0.01)
        await page.get_by_role("button", name="minute", exact=True).click()
        assert await readings_at(0.5) == pytest.approx([970, 500, 97], rel=0.002)
        await browser.close()

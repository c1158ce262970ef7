"""An engineer's day at the console, in a real browser."""

import asyncio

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
            await expect(page.locator("#trend .scatterlayer .trace")).to_have_count(3)

            await page.locator("#review").click()
            await expect(page.locator("img")).to_have_count(2)
            assert gains_of(loop) == found
            await page.get_by_label("Calmer").check()
            await page.locator("#approve").click()
            await expect(page.locator("#rollback")).to_be_visible()
            assert 1.2 < true_ms(loop) < 1.65
            await expect(page.locator("#gain")).to_contain_text(f"{loop.get('Gain'):.4g}")

            await page.locator("#rollback").click()
            await expect(page.locator("tbody tr")).to_have_count(3)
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

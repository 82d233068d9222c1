"""Take the designer's pictures, of the simulated study. It needs Chromium and pdftoppm."""

import subprocess
from pathlib import Path

from designer import launch
from playwright.sync_api import sync_playwright

from skmontage import explore

IMAGES = Path(__file__).parents[1] / "docs" / "images"

if __name__ == "__main__":
    designer = explore(browser=False, wait=False)
    with sync_playwright() as playwright:
        size = {"width": 1360, "height": 884}
        page = launch(playwright).new_page(viewport=size, device_scale_factor=1.5)
        page.goto(designer.url)

        def press(name, key="Space"):
            page.get_by_role("button", name=name, exact=True).press(key)
            page.wait_for_timeout(1000)

        for name in designer.selected_channels:
            if name not in ("Fz", "Cz", "Pz", "P7"):
                press(name)
        for name, key in [("Fp1", "f"), ("Fp2", "f"), ("Pz", "p")]:
            press(name, key)
        page.wait_for_selector("#sizes .dot.automatic")
        page.locator("h1").click()
        page.screenshot(path=IMAGES / "designer.png")

        press("O1")
        press("Test this montage")
        page.wait_for_selector("#tests details")
        with page.expect_download() as download:
            page.get_by_role("button", name="Placement sheet").click()
        convert = ["pdftoppm", "-png", "-r", "60", "-singlefile"]
        subprocess.run([*convert, download.value.path(), IMAGES / "designer_sheet"], check=True)
    designer.close()

"""Swagger UI in headless Chromium. Screenshots go to target/screenshots."""

import pytest
from playwright.sync_api import expect

from harness import BASE, TARGET, free_port
from proxies import nginx


def try_out(page, operation):
    block = page.locator(".opblock", has=page.locator(f'[data-path$="/{operation}"]'))
    block.locator(".opblock-summary-control").click()
    block.get_by_role("button", name="Try it out").click()
    block.get_by_role("button", name="Execute").click()
    return block.locator(".live-responses-table .highlight-code pre")


def log_in_and_call(page, name):
    expect(try_out(page, "doLogin")).to_contain_text("token")

    reply = try_out(page, "doTestws")

    expect(reply).to_contain_text("alert('Hello');&lt;/script&gt;")
    reply.scroll_into_view_if_needed()
    page.screenshot(path=TARGET / f"screenshots/{name}.png")


def test_a_visitor_logs_in_and_sees_the_encoded_text(site, page):
    with site.serve("--demo") as server:
        page.goto(server.url.removesuffix(BASE))
        log_in_and_call(page, "swagger-ui")


@pytest.mark.parametrize("has_public_url", [True, False])
def test_it_works_behind_nginx_under_a_prefix(site, page, has_public_url):
    port = free_port()
    public = f"http://127.0.0.1:{port}/outer/api"
    if has_public_url:
        site.settings["server__public_url"] = public
    with site.serve("--demo") as server:
        location = f"location /outer/api/ {{ proxy_pass {server.url}/; }}"
        with nginx(site.folder, location, port=port):
            page.goto(f"{public}/" if has_public_url else f"{public}/swagger-ui")
            log_in_and_call(page, "behind-nginx")
            expect(page.locator(".request-url").last).to_contain_text(f"{public}/services/testws")


def test_a_descriptors_text_stays_text(site, page):
    text = "</script><img src=x onerror=alert(1)> **a** [b](http://c.example) &amp; www.d.example"
    descriptor = f"description = '{text}'\nforward = 'http://127.0.0.1:1'\n"
    (site.folder / "services").mkdir()
    with site.serve("--demo") as server:
        page.goto(f"{server.url}/swagger-ui")
        operation = f"[operations.doPlace]\ndescription = '{text}'"
        (site.folder / "services/orders.toml").write_text(descriptor + operation)
        page.wait_for_timeout(2000)
        page.reload()

        section = page.locator(".opblock-tag-section", has=page.locator('[data-tag="orders"]'))
        expect(section.locator(".renderedMarkdown")).to_have_text(text)
        expect(section.locator(".opblock-summary-description")).to_have_text(text)
        assert section.locator("img, strong, .renderedMarkdown a").count() == 0
        page.screenshot(path=TARGET / "screenshots/descriptor.png", full_page=True)

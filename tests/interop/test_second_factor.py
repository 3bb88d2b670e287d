"""A real scanner reads the QR image, and a real generator supplies the codes."""

import base64
import subprocess
import time
from urllib.parse import parse_qs, unquote, urlsplit

from harness import PASSWORD, call

NAME = "o'neil&sons@example.org"


def test_zbarimg_and_oathtool_enrol_and_log_in(site):
    site.run("user", "add", NAME, "--password-stdin", stdin=PASSWORD)
    with site.serve() as server:
        token = server.log_in(NAME)

        def ask(service, operation, **argument):
            return server.json(call(service, operation, argument, token=token))["response"]

        begun = ask("accountService", "doBeginTotp", credentials=PASSWORD)
        image = site.folder / "qr.png"
        image.write_bytes(base64.b64decode(begun["qr"].removeprefix("data:image/png;base64,")))
        scanned = subprocess.check_output(
            ["zbarimg", "-q", "--raw", "--nodbus", image], text=True
        ).strip()
        assert scanned == begun["uri"] + "&issuer=Axle"
        uri = urlsplit(scanned)
        assert (unquote(uri.path), parse_qs(uri.query)) == (
            f"/Axle:{NAME}",
            {"secret": [begun["secret"]], "issuer": ["Axle"]},
        )

        now = int(time.time())
        command = ["oathtool", "--totp", "--base32", f"--now=@{now}", "--window=1", begun["secret"]]
        first, second = subprocess.check_output(command, text=True).split()
        assert len(ask("accountService", "doConfirmTotp", code=first)["recoveryCodes"]) == 10
        logins = [
            ask("loginService", "doLogin", email=NAME, credentials=PASSWORD, code=code)
            for code in (None, first, second)
        ]
        assert [login["status"] for login in logins] == ["CODE REQUIRED", "LOGIN FAILED", "OK"]

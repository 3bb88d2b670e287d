"""Logins against the real OpenLDAP and the real Samba domain controller."""

import json
import re
import select
import socket
import ssl
import subprocess
import threading
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from socketserver import BaseRequestHandler, ThreadingTCPServer

import pytest

import identity_peers
from harness import EMAIL, ROOT, eventually, free_port, make_certificate
from identity_peers import PASSWORD, ask, to_toml, who

USER, ADMIN = ["ROLE_USER"], ["ROLE_ADMIN", "ROLE_USER"]


@pytest.fixture(scope="module")
def openldap(tmp_path_factory):
    settings = "allow bind_anon_dn\nidletimeout 2"
    with identity_peers.openldap(tmp_path_factory.mktemp("openldap"), settings) as directory:
        yield directory


@pytest.fixture(scope="module")
def samba(tmp_path_factory):
    if not identity_peers.can_run_samba():
        pytest.skip("Samba needs root and a network namespace")
    with identity_peers.samba(tmp_path_factory.mktemp("samba")) as directory:
        yield directory


@pytest.fixture(params=["openldap", "samba"])
def directory(request):
    return request.getfixturevalue(request.param)


def configure(site, directory, roles=None, **settings):
    (site.folder / "secret").write_text(directory.reader[1] + "\n")
    defaults = {
        "kind": directory.kind,
        "urls": [directory.url],
        "base": "dc=axle,dc=test",
        "bind_dn": directory.reader[0],
        "bind_password_file": "secret",
        "ca_file": str(directory.folder / "ca.pem"),
        "recheck": "2s",
        "max_failures": 2,
    }
    roles = roles or {"ROLE_USER": ["Staff"]}
    roles = {role: list(map(directory.group, groups)) for role, groups in roles.items()}
    (site.folder / "axle.toml").write_text(to_toml("ldap", {**defaults, **settings}, roles))


def log_in(server, name, password=PASSWORD, **more):
    """Returns the response, or else the status of the fault."""
    login = {"email": name, "credentials": password, "refresh": True, **more}
    status, reply = ask(server, None, "loginService.doLogin", login)
    return reply if status == 200 else status


def refresh(server, tokens):
    return ask(server, None, "loginService.doRefresh", {"refreshToken": tokens["refreshToken"]})


def create_key(server, token):
    request = {"name": "nightly", "credentials": PASSWORD}
    return ask(server, token, "accountService.doCreateApiKey", request)[1]["key"]


def details(site, kind):
    events = json.loads(site.run("audit", "--json"))
    return [event["detail"] for event in events if event["event"] == kind]


@contextmanager
def relay(directory):
    """Yields a URL of the directory, and a function that makes that URL refuse connections."""
    port = free_port()
    listen = f"TCP-LISTEN:{port},bind=127.0.0.1,reuseaddr,fork"
    command = ["socat", listen, f"TCP:127.0.0.1:{directory.port + 1}"]
    process = subprocess.Popen(command, start_new_session=True)
    eventually("socat listens", lambda: socket.socket().connect_ex(("127.0.0.1", port)) == 0)

    def stop():
        subprocess.run(["kill", "-KILL", "--", f"-{process.pid}"])
        process.wait()

    try:
        yield f"ldaps://127.0.0.1:{port}", stop
    finally:
        stop()


@contextmanager
def front(directory, certificate=None, bind_replies=()):
    """Yields a URL of OpenLDAP that has its own certificate, or its own replies to ada's binds."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(
        certificate or directory.folder / "cert.pem", directory.folder / "key.pem"
    )
    replies = list(bind_replies)

    class Handler(BaseRequestHandler):
        def handle(self):
            with (
                suppress(OSError),
                context.wrap_socket(self.request, server_side=True) as client,
                socket.create_connection(("127.0.0.1", directory.port)) as server,
            ):
                while True:
                    source = select.select([client, server], [], [])[0][0]
                    if not (data := source.recv(65536)):
                        return
                    if source is server:
                        client.sendall(data)
                    elif replies and PASSWORD.encode() in data:
                        # The bind is the first message of its connection, so its id is 1.
                        body = b"\x02\x01\x01" + replies.pop(0)
                        client.sendall(bytes([0x30, len(body)]) + body)
                    else:
                        server.sendall(data)

    with ThreadingTCPServer(("127.0.0.1", 0), Handler) as listener:
        listener.daemon_threads = True
        threading.Thread(target=listener.serve_forever, daemon=True).start()
        try:
            yield f"ldaps://127.0.0.1:{listener.server_address[1]}"
        finally:
            listener.shutdown()


def log_of(site, server):
    return (site.folder / f"{server.port}.log").read_text()


@pytest.fixture
def silent_url():
    """The URL of a server that accepts connections and never answers."""
    with socket.create_server(("127.0.0.1", 0), backlog=200) as listener:
        yield f"ldaps://127.0.0.1:{listener.getsockname()[1]}"


def test_a_member_of_a_nested_group_logs_in_over_tls_and_starttls(site, directory):
    ids = set()
    for url in [directory.url, f"ldap://127.0.0.1:{directory.port}"]:
        configure(site, directory, {"ROLE_ADMIN": ["STAFF"]}, urls=[url])
        with site.serve() as server:
            for typed, name in [("ada", "ada"), (" ADA ", "ada"), ("comma", "comma")]:
                caller = who(server, log_in(server, typed)["token"])
                assert (caller["email"], caller["roles"]) == (name, ADMIN)
                assert caller["linkedTo"] == ["ldap"]
                ids.add(caller["id"])
    assert len(ids) == 2


def test_openldap_knows_every_kind_of_group_and_every_spelling_of_a_name(site, openldap):
    groups = {"A": "unique", "B": "posix", "C": "primary", "D": "Sales\\, North"}
    roles = {f"ROLE_{role}": [group] for role, group in groups.items()}
    configure(site, openldap, {**roles, "ROLE_E": ["Sales\\2C North"], "ROLE_F": ["absent"]})
    with site.serve() as server:
        for typed in ["ada", "\uff41\uff44\uff41", "\u00aada"]:
            caller = who(server, log_in(server, typed)["token"])
            assert (caller["email"], caller["roles"]) == ("ada", [*roles, "ROLE_E", "ROLE_USER"])
        # The server has closed the idle connection by now.
        time.sleep(4)
        assert log_in(server, "ada")["status"] == "OK"


def test_active_directory_counts_the_primary_group_and_no_distribution_list(site, samba):
    configure(site, samba, {"ROLE_A": ["Primary"], "ROLE_B": ["Newsletter"]})
    with site.serve() as server:
        for typed in ["ada", "Ada@axle.test"]:
            caller = who(server, log_in(server, typed)["token"])
            assert (caller["email"], caller["roles"]) == ("ada", ["ROLE_A", "ROLE_USER"])
        assert [log_in(server, name) for name in ["staff", "dc1$"]] == [{"status": "FAILED"}] * 2
    assert details(site, "login_failed") == ["not in the directory"] * 2
    assert "is a distribution list" in site.attempt("ldap", "check").stdout


def test_every_refusal_looks_the_same_and_only_the_audit_trail_says_why(site, directory):
    reasons = {
        "nobody": "not in the directory",
        "a*": "not in the directory",
        "lockme": "in no group of ldap.roles",
        "disabled": "disabled in the directory",
        "ended": "expired in the directory",
        "expired": "expired password",
        "mustchange": "the password must be changed",
    }
    members = ["expired", "mustchange"]
    if directory.kind == "openldap":
        reasons["shadow"] = "expired in the directory"
    else:
        reasons["hours"] = "outside the logon hours"
        members.append("hours")
    for name in members:
        directory.change_member("add", "Developers", name)
    configure(site, directory)
    with site.serve() as server:
        replies = [log_in(server, name) for name in reasons]
        replies += [log_in(server, "comma", "wrong"), log_in(server, "comma", "")]
        assert replies == [{"status": "FAILED"}] * len(replies)
        assert log_in(server, "comma")["status"] == "OK"
    assert details(site, "login_failed") == [*reasons.values(), "wrong password"]


def test_a_name_must_find_one_entry_and_is_only_text(site, openldap):
    for name in ["twin1", "st*r"]:
        openldap.change_member("add", "Developers", name)
    configure(site, openldap, login_attributes=["uid", "mail"])
    with site.serve() as server:
        assert log_in(server, "twin@axle.test")["status"] == "LOGIN FAILED"
        assert who(server, log_in(server, "ada@axle.test")["token"])["email"] == "ada"
        assert who(server, log_in(server, "st*r")["token"])["email"] == "st*r"
    assert details(site, "login_failed") == ["several entries have the name"]


@pytest.mark.usefixtures("each_database")
def test_guesses_on_two_nodes_stay_below_the_directorys_lockout(site, directory):
    target = f"t{uuid.uuid4().hex[:8]}"
    directory.add_person(target, "Developers")
    configure(site, directory)
    with site.serve() as first, site.serve() as second, ThreadPoolExecutor(8) as pool:
        logins = list(pool.map(lambda _: log_in(first, target), range(8)))
        assert [login["status"] for login in logins] == ["OK"] * 8
        guesses = list(pool.map(lambda it: log_in(it, target, "wrong"), [first, second] * 4))
        assert guesses.count(429) == 6
        assert log_in(first, target) == 429
        assert [log_in(first, "unknown") for _ in range(3)][1:] == [{"status": "FAILED"}, 429]

        site.run("user", "unlock", target)
        assert log_in(second, target)["status"] == "OK"


def test_a_lockout_before_the_first_login_is_audited_and_can_be_ended(site, openldap):
    openldap.add_person("newbie", "Developers")
    configure(site, openldap)
    with site.serve() as server:
        assert [log_in(server, "newbie", "wrong") for _ in range(4)][2:] == [429, 429]
        site.run("user", "unlock", "newbie")
        assert log_in(server, "newbie")["status"] == "OK"
    assert details(site, "throttled") == ["limit directory"]


def test_a_lockout_in_the_directory_refuses_logins_and_ends_none(site, directory):
    directory.add_person("locked", "Developers")
    configure(site, directory, max_failures=9)
    with site.serve() as server:
        tokens = log_in(server, "locked")
        for _ in range(3):
            log_in(server, "locked", "wrong")
            time.sleep(0.01)
        assert log_in(server, "locked") == {"status": "FAILED"}
        assert refresh(server, tokens)[0] == 200


@pytest.mark.parametrize("how", ["disabled", "removed", "deleted"])
def test_someone_who_leaves_loses_tokens_and_keys(site, directory, how):
    name = f"leaver-{how}"
    directory.add_person(name, "Developers")
    configure(site, directory)
    with site.serve() as server:
        tokens = log_in(server, name)
        key = create_key(server, tokens["token"])
        assert who(server, key)["email"] == name

        if how == "disabled":
            directory.disable(name)
        elif how == "removed":
            directory.change_member("delete", "Developers", name)
        else:
            directory.modify(directory.dn(name), "changetype: delete")

        eventually("the token stops working", lambda: who(server, tokens["token"]) == 401)
        assert (who(server, key), refresh(server, tokens)[0]) == (401, 401)
    assert len(details(site, "access_revoked")) == 1


def test_roles_and_the_name_follow_the_entry_and_a_reused_name_is_someone_else(site, directory):
    directory.add_person("old", "Staff", "Developers")
    configure(site, directory, {"ROLE_USER": ["Staff"], "ROLE_ADMIN": ["Developers"]})
    with site.serve() as server:
        token = log_in(server, "old")["token"]
        before = who(server, token)
        directory.change_member("delete", "Developers", "old")
        eventually("the role is gone", lambda: who(server, token)["roles"] == USER)

        directory.rename("old", "new", "Staff")
        directory.add_person("old", "Staff")
        successor = who(server, log_in(server, "old")["token"])

        assert (before["roles"], successor["id"] == before["id"]) == (ADMIN, False)
        assert who(server, log_in(server, "new")["token"])["id"] == before["id"]
        directory.modify(directory.dn("old"), "changetype: delete")
        directory.add_person("old", "Staff")
        assert log_in(server, "old") == {"status": "FAILED"}

        assert who(server, token) == 401
        assert "axle user rename" in site.attempt("user", "link", "old", "--ldap").stderr
        site.run("user", "rename", "old", "old.left")
        assert who(server, log_in(server, "old")["token"])["id"] != successor["id"]


def test_a_second_name_does_not_rename_the_account(site, openldap):
    openldap.add_person("zoe", "Developers")
    configure(site, openldap)
    with site.serve() as server:
        token = log_in(server, "zoe")["token"]
        openldap.modify(openldap.dn("zoe"), "changetype: modify", "add: uid", "uid: a.zoe")

        assert who(server, log_in(server, "a.zoe")["token"])["email"] == "zoe"
        assert who(server, token)["email"] == "zoe"


def test_entries_that_share_an_id_are_named_and_delay_no_leaver(site, openldap):
    names = [f"shared{number}" for number in range(4)]
    for name in [*names, "parting"]:
        openldap.add_person(name, "Developers")
        openldap.replace(name, "employeeNumber", name)
    configure(site, openldap, id_attribute="employeeNumber")
    with site.serve() as server:
        *kept, leaver = [log_in(server, name)["token"] for name in [*names, "parting"]]
        for name in names:
            openldap.add_person(f"copy-{name}")
            openldap.replace(f"copy-{name}", "employeeNumber", name)

        def warnings():
            return re.findall(r"cannot recheck an account.*?(shared\d)", log_of(site, server))

        eventually("each account is named", lambda: len(warnings()) >= len(names))
        openldap.change_member("delete", "Developers", "parting")
        eventually("the token stops working", lambda: who(server, leaver) == 401)
        assert [who(server, token)["email"] for token in kept] == sorted(warnings()) == names


def test_a_deleted_group_takes_its_access_away_and_is_named_once(site, directory):
    group = directory.group("Brief")
    kind = "groupOfNames" if directory.kind == "openldap" else "group"
    directory.modify(
        group, "changetype: add", f"objectClass: {kind}", f"member: {directory.dn('ada')}"
    )
    configure(site, directory, {"ROLE_USER": ["Brief"]})
    with site.serve() as server:
        token = log_in(server, "ada")["token"]
        directory.modify(group, "changetype: delete")

        eventually("the token stops working", lambda: who(server, token) == 401)
        assert log_in(server, "ada") == {"status": "FAILED"}
    [warning] = [line for line in log_of(site, server).splitlines() if "does not exist" in line]
    assert group in warning


def test_a_group_of_unique_names_can_be_only_the_outermost_group(site, openldap):
    for name, member in [("inner", openldap.dn("ada")), ("outer", openldap.group("Developers"))]:
        lines = ["objectClass: groupOfUniqueNames", f"uniqueMember: {member}"]
        openldap.modify(openldap.group(name), "changetype: add", *lines)
    lines = ["objectClass: groupOfNames", f"member: {openldap.group('inner')}"]
    openldap.modify(openldap.group("around"), "changetype: add", *lines)
    configure(site, openldap, {"ROLE_A": ["outer"], "ROLE_B": ["around"]})

    assert re.search(r"roles +ROLE_A,ROLE_USER\n", site.run("ldap", "check", "ada"))


def test_an_invitation_does_not_shadow_someone_in_the_directory(site, openldap):
    configure(site, openldap)
    assert "can already log in" in site.attempt("user", "invite", "ada").stderr
    site.run("user", "invite", "contractor")
    with site.serve() as server:
        assert log_in(server, "ada")["status"] == "OK"
        assert log_in(server, "contractor") == {"status": "FAILED"}
    assert "is not linked to the directory" in details(site, "login_failed")[0]
    linked = site.attempt("user", "invite", "ada")
    assert (linked.returncode, "resets its password" in linked.stderr) == (1, False)

    configure(site, openldap, urls=[f"ldap://127.0.0.1:{free_port()}"])
    during_outage = site.attempt("user", "invite", "rescue")
    assert (during_outage.returncode, "Cannot check" in during_outage.stderr) == (0, True)


def test_a_right_password_that_cannot_be_used_is_not_a_guess(site, directory):
    configure(site, directory)
    with site.serve() as server:
        for name in ["mustchange", "expired"]:
            directory.change_member("add", "Staff", name)
            assert [log_in(server, name) for _ in range(3)] == [{"status": "FAILED"}] * 3


def test_an_expired_password_works_for_its_grace_logins(site, openldap):
    openldap.change_member("add", "Developers", "grace")
    configure(site, openldap)
    with site.serve() as server:
        assert [log_in(server, "grace")["status"] for _ in range(3)] == ["OK", "OK", "FAILED"]
    assert details(site, "login_failed") == ["expired password"]


@pytest.mark.parametrize("code", [8, 13])
def test_a_bind_that_is_declined_gives_503_and_counts_no_failure(site, openldap, code):
    declined = bytes([0x61, 7, 0x0A, 1, code, 4, 0, 4, 0])
    with front(openldap, bind_replies=[declined] * 3) as url:
        configure(site, openldap, urls=[url])
        with site.serve() as server:
            assert [log_in(server, "ada") for _ in range(3)] == [503] * 3
            assert log_in(server, "ada")["status"] == "OK"
    assert f"rc={code}" in log_of(site, server)


def test_a_reply_that_makes_ldap3_panic_fails_only_its_own_login(site, openldap):
    without_result_code = b"\x61\x00"
    with front(openldap, bind_replies=[without_result_code]) as url:
        configure(site, openldap, urls=[url])
        with site.serve() as server:
            assert log_in(server, "ada") == 503
            assert log_in(server, "ada")["status"] == "OK"
    assert "the reply is not valid LDAP" in log_of(site, server)


@pytest.mark.usefixtures("each_database")
def test_a_local_account_is_taken_over_only_by_the_link_command(site, directory):
    configure(site, directory)
    site.run("user", "add", "ada", "--password-stdin", "--role", "ROLE_X", stdin="local password")
    with site.serve() as server:
        assert log_in(server, "ada") == {"status": "FAILED"}
        local = log_in(server, "ada", "local password")["token"]
        before = who(server, local)

        site.run("user", "link", "ada", "--ldap")

        eventually("the local login ends", lambda: who(server, local) == 401)
        assert log_in(server, "ada", "local password") == {"status": "FAILED"}
        token = log_in(server, "ada")["token"]
        assert (who(server, token)["id"], who(server, token)["roles"]) == (before["id"], USER)
        change = {"credentials": PASSWORD, "newCredentials": "another password"}
        assert ask(server, token, "accountService.doChangePassword", change)[0] == 409
        assert "change them there" in site.attempt("user", "grant", "ada", "ROLE_X").stderr
        site.run("user", "disable", "ada")
        eventually("the login ends", lambda: who(server, token) == 401)
        assert log_in(server, "ada") == {"status": "FAILED"}


def test_the_second_factor_applies(site, openldap):
    configure(site, openldap)
    with site.serve(totp__required=True) as server:
        token = log_in(server, "ada")["token"]
        assert ask(server, token, "testws.doTestws", {"messagein": "x"})[0] == 403
        begun = ask(server, token, "accountService.doBeginTotp", {"credentials": PASSWORD})[1]
        code = subprocess.check_output(["oathtool", "--totp", "-b", begun["secret"]], text=True)
        confirmed = ask(server, token, "accountService.doConfirmTotp", {"code": code.strip()})[1]

        assert log_in(server, "ada")["status"] == "CODE REQUIRED"
        assert log_in(server, "ada", code=confirmed["recoveryCodes"][0])["status"] == "OK"


@pytest.mark.usefixtures("each_database")
def test_an_outage_gives_503_ends_no_login_and_counts_no_failure(site, directory):
    site.add_user()
    with relay(directory) as (url, stop):
        configure(site, directory, urls=[url])
        with site.serve() as server:
            tokens = log_in(server, "ada")
            key = create_key(server, tokens["token"])
            stop()

            assert [log_in(server, "ada") for _ in range(4)] == [503] * 4
            assert refresh(server, tokens) == (
                503,
                "the directory is unavailable; try again shortly",
            )
            eventually("a recheck fails", lambda: "cannot recheck" in log_of(site, server))
            assert who(server, tokens["token"])["email"] == who(server, key)["email"] == "ada"
            assert who(server, server.log_in())["email"] == EMAIL

    configure(site, directory)
    with site.serve() as server:
        assert (refresh(server, tokens)[0], log_in(server, "ada")["status"]) == (200, "OK")
    (site.folder / "axle.toml").unlink()
    with site.serve() as server:
        assert (who(server, tokens["token"]), who(server, key)) == (401, 401)


def test_logins_fail_over_past_servers_that_hang_or_are_down(site, directory, silent_url):
    urls = [silent_url, f"ldap://127.0.0.1:{free_port()}", directory.url]
    configure(site, directory, urls=urls, timeout="2s")
    with site.serve() as server:
        assert log_in(server, "ada")["status"] == "OK"


def test_a_directory_that_hangs_delays_no_local_login(site, openldap, silent_url):
    configure(site, openldap, urls=[silent_url], timeout="15s")
    site.add_user()
    with site.serve(password__concurrency=1) as server, ThreadPoolExecutor(20) as pool:
        waiting = [pool.submit(log_in, server, f"user{number}") for number in range(20)]
        time.sleep(1)

        assert who(server, server.log_in())["email"] == EMAIL
        assert not any(login.done() for login in waiting)
        assert [login.result() for login in waiting] == [503] * 20


def test_the_check_prints_each_step(site, directory):
    configure(site, directory)

    output = site.run("ldap", "check", "ADA")

    steps = dict(re.findall(r"^ok +(.+?)  +(.*)$", output, re.MULTILINE))
    assert steps["certificate"].startswith("CN=localhost, issued by CN=Test CA")
    assert steps["group"] == steps["member of"] == directory.group("Staff")
    assert (steps["name"], steps["roles"]) == ("ada", "ROLE_USER")
    assert list(steps)[:4] == ["connection", "certificate", "search account", "base"]


def test_the_check_names_each_mistake_and_a_login_then_gets_503(site, openldap):
    make_certificate(site.folder, "other")
    (site.folder / "wrong").write_text("not the secret")
    (site.folder / "empty").write_text("\n")
    mistakes = [
        ({"ca_file": "other.pem"}, "the server is not trusted"),
        ({"bind_dn": "cn=nobody,dc=axle,dc=test", "bind_password_file": "wrong"}, "rc=49"),
        ({"base": "ou=absent,dc=axle,dc=test"}, "does not exist"),
        ({"id_attribute": "employeeNumber"}, "has no employeeNumber"),
    ]
    for settings, expected in mistakes:
        configure(site, openldap, **settings)
        check = site.attempt("ldap", "check", "ada")
        assert (check.returncode, expected in check.stdout) == (1, True), check.stdout
        with site.serve() as server:
            assert log_in(server, "ada") == 503
    configure(site, openldap, bind_password_file="empty")
    assert "the password is empty" in site.attempt("serve").stderr


def test_a_pinned_certificate_needs_no_authority(site, openldap):
    configure(site, openldap, ca_file=str(openldap.folder / "cert.pem"))
    assert "FAILED" not in site.run("ldap", "check")


def test_a_certificate_like_sambas_stock_one_works_only_if_it_is_pinned(site, openldap):
    # Like the one that Samba makes for itself, it has a common name and no subjectAltName.
    new = "req -x509 -subj /CN=127.0.0.1 -key key.pem -CA ca.pem -CAkey ca.key"
    stock = site.folder / "stock.pem"
    command = ["openssl", *new.split(), "-addext", "basicConstraints=CA:FALSE", "-out", stock]
    subprocess.run(command, cwd=openldap.folder, check=True)
    with front(openldap, stock) as url:
        configure(site, openldap, urls=[url])
        assert "the server is not trusted" in site.attempt("ldap", "check").stdout
        configure(site, openldap, urls=[url], ca_file="stock.pem")
        assert "FAILED" not in site.run("ldap", "check", "ada")


def test_the_manuals_settings_load(site):
    settings = re.findall(r"```toml\n(.*?)```", (ROOT / "docs/ldap.md").read_text(), re.DOTALL)
    assert len(settings) == 2
    for text in settings:
        (site.folder / "axle.toml").write_text(text)
        assert "[ldap.roles]" in site.run("config")

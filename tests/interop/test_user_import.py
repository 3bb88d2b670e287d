"""Imports what the real Spring Security has made, and compares whom the two admit."""

import csv
import os
import re
import subprocess
import uuid
from urllib.parse import urlsplit

import java
from harness import ROOT, call, login

PASSWORDS = [
    "our-own-pass1",
    "mot de passe \u00e9\u0300 \u00f1 \ufb01",
    "\U0001f511\U0001f40e key",
    "long, " * 30 + "end",
]

SCHEMA = """
CREATE TABLE users (
  username varchar(50) PRIMARY KEY, password varchar(500) NOT NULL, enabled boolean NOT NULL);
CREATE TABLE authorities (
  username varchar(50) NOT NULL REFERENCES users, authority varchar(50) NOT NULL);
CREATE TABLE groups (
  id bigint PRIMARY KEY, group_name varchar(50) NOT NULL);
CREATE TABLE group_authorities (
  group_id bigint NOT NULL REFERENCES groups, authority varchar(50) NOT NULL);
CREATE TABLE group_members (
  id serial PRIMARY KEY, username varchar(50) NOT NULL, group_id bigint REFERENCES groups);
INSERT INTO users SELECT name, '{noop}our-own-pass1', name <> 'off'
  FROM unnest(ARRAY['own', 'member', 'both', 'off', 'nothing', 'idle']) name;
INSERT INTO authorities
  VALUES ('own', 'ROLE_USER'), ('both', 'ROLE_A'), ('both', 'ROLE_ADMIN'), ('off', 'ROLE_A');
INSERT INTO groups VALUES (1, 'staff'), (2, 'empty');
INSERT INTO group_authorities VALUES (1, 'ROLE_A'), (1, 'ROLE_STAFF');
INSERT INTO group_members (username, group_id) VALUES ('member', 1), ('both', 1), ('idle', 2);
"""
NAMES = ["own", "member", "both", "off", "nothing", "idle"]


def test_the_hashes_of_every_encoder_log_in(site):
    command = [*java.spring()[:1], "-Dstdout.encoding=UTF-8", *java.spring()[1:], "peer.Encode"]
    output = subprocess.check_output(command, input="\n".join(PASSWORDS), encoding="utf-8")
    made = [line.split("\t") for line in output.splitlines()]
    assert len({encoder for _, encoder, _ in made}) == 14
    rows = [(password, f"{{{encoder}}}{value}") for password, encoder, value in made]
    rows += [
        (password, value)
        for password, encoder, value in made
        if encoder == "scrypt@SpringSecurity_v5_8"
    ]
    rows += [
        (password, "{pbkdf2}" + value)
        for password, encoder, value in made
        if encoder.startswith("pbkdf2@")
    ]
    with (site.folder / "users.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(
            [("login", "pwd"), *((f"u{n}", row[1]) for n, row in enumerate(rows))]
        )
    site.settings |= {"password__memory_kib": 256, "throttle__enabled": "false"}

    site.run("user", "import", "users.csv")

    with site.serve() as server:
        for n, (password, stored) in enumerate(rows):
            tries = ["x" + password[1:], password, password]
            statuses = [server.json(login(f"u{n}", it))["response"]["status"] for it in tries]
            assert statuses == ["FAILED", "OK", "OK"], stored
    assert site.run("user", "list", "--weak", "--json").strip() == "[]"


def test_the_documented_export_admits_whom_spring_admits(site):
    postgres, name = os.environ["TEST_POSTGRES_URL"], f"t{uuid.uuid4().hex}"
    export = re.search(
        r"^\\copy .*$", (ROOT / "docs/importing-users.md").read_text(), re.MULTILINE
    )[0]
    for database, sql in [("postgres", f"CREATE DATABASE {name}"), (name, SCHEMA), (name, export)]:
        subprocess.run(
            ["psql", "-q", f"{postgres}/{database}", "-c", sql], cwd=site.folder, check=True
        )
    at = urlsplit(postgres)
    jdbc = f"jdbc:postgresql://{at.hostname}:{at.port}/{name}"
    jdbc += f"?user={at.username}&password={at.password}"
    verdicts = subprocess.check_output(
        [*java.spring(), "peer.Admit", jdbc, PASSWORDS[0], *NAMES], text=True
    )
    admitted = [line.split()[1:] for line in verdicts.splitlines() if line.startswith("admitted ")]
    by_spring = {user: {"ROLE_USER", *roles} for user, *roles in admitted}

    site.run("user", "import", "users.csv")

    by_axle = {}
    with site.serve() as server:
        for user in NAMES:
            if token := server.json(login(user, PASSWORDS[0]))["response"].get("token"):
                by_axle[user] = set(
                    server.json(call("accountService", "doWhoAmI", token=token))["response"][
                        "roles"
                    ]
                )
    assert by_axle == by_spring, verdicts
    assert sorted(by_axle) == ["both", "member", "own"]

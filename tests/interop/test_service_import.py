"""`axle service import` on classes that javac made."""

import json
import os
import random
import subprocess
import tomllib
import zipfile

import pytest

import java

BACKEND = ("--backend", "http://127.0.0.1:1/axis2-json-api/")


def descriptors(site):
    files = (site.folder / "services").glob("*.toml")
    return {file.stem: tomllib.loads(file.read_text()) for file in files}


@pytest.mark.parametrize("is_packed", [True, False])
def test_a_war_gives_a_descriptor_for_each_service(start_axis2, site, is_packed):
    war = start_axis2("moshi").war
    outcome = site.attempt("service", "import", war if is_packed else war.parent / "app", *BACKEND)

    found = descriptors(site)
    assert outcome.returncode == 0
    assert set(found) == {"kinds", "Nameless", "basket", "payroll", "quotes"}
    assert found["kinds"]["forward"] == "http://127.0.0.1:1/axis2-json-api/services/kinds"
    assert found["kinds"]["description"] == "Every kind of argument & reply"
    assert [name for name, it in found.items() if it.get("enabled") is False] == ["payroll"]
    left_out = ["excluded", "getPassword", "inherited", "init", "setPassword", "toString"]
    lines = [line.split()[2] for line in outcome.stdout.splitlines() if "Left out" in line]
    assert lines == [f"{name}:" for name in left_out]
    assert not {*left_out, "hidden"} & set(found["kinds"]["operations"])
    for warning in ("basket: its session", "AuthorizationAction", "testws: it is left out"):
        assert warning in outcome.stderr

    kinds = site.folder / "services/kinds.toml"
    header = "[operations.getPassword]"
    kinds.write_text(kinds.read_text().replace(f"#{header}", header))
    assert "getPassword" in site.run("service", "list")


@pytest.mark.parametrize("engine", ["moshi", "gson"])
def test_schemas_show_what_the_engine_sees(start_axis2, site, engine):
    site.run("service", "import", str(start_axis2(engine).war), *BACKEND)

    schemas = json.loads((site.folder / "services/schemas/kinds.json").read_text())["$defs"]
    members = schemas["Order"]["properties"]
    fields = "id urgent weight state placed stamp lines tags parent"
    assert set(members) == {*fields.split(), f"{engine}_note"}
    assert schemas["Order.State"]["enum"] == ["OPEN", f"paid-{engine}"]
    assert members["lines"]["items"] == {"$ref": "#/$defs/Order.Line"}
    assert members["tags"]["additionalProperties"]["items"]["type"] == "integer"
    assert members["stamp"]["items"]["type"] == "integer"
    assert members["placed"].get("format") == ("date-time" if engine == "moshi" else None)
    assert schemas["PageOfOrder"]["properties"]["items"]["items"] == {"$ref": "#/$defs/Order"}


def test_an_aar_in_a_war_finds_the_wars_classes_and_alone_says_that_it_cannot(start_axis2, site):
    aar = start_axis2("moshi").war.parent / "app/WEB-INF/services/quotes.aar"
    (site.folder / "alone.aar").write_bytes(aar.read_bytes())

    assert (
        "quoteService was not found"
        in site.attempt("service", "import", "alone.aar", *BACKEND).stderr
    )
    assert descriptors(site)["quotes"]["enabled"] is False
    site.run("service", "import", str(aar), *BACKEND, "--force")
    assert list(descriptors(site)["quotes"]["operations"]) == ["quote"]


SOURCES = {
    "RolesAllowed": """@java.lang.annotation.Retention(java.lang.annotation.RetentionPolicy.RUNTIME)
        public @interface RolesAllowed {}""",
    "Guarded": "public class Guarded { @RolesAllowed public int pay() { return 1; } }",
    "Twice": """public class Twice {
        public int add(int a) { return a; }
        public int add(int a, int b) { return a + b; }
        public int getLevel() { return 1; }
        public void setLevel(int level) {}
        public int getCount() { return 1; }
        private int count; }""",
    "Config": """public class Config {
        @org.springframework.context.annotation.Bean public Twice made() { return null; } }""",
    "Named": """@org.springframework.stereotype.Service("other") public class Named {
        public Node<String> grow() { return null; } }""",
    "Node": "public class Node<T> { Node<java.util.Map<T, T>> next; }",
}


def test_beans_overloads_and_annotated_rules(site):
    web_inf = site.folder / "app/WEB-INF"
    for name, source in SOURCES.items():
        (site.folder / f"{name}.java").write_text(source)
    java.javac(list(site.folder.glob("*.java")), java.libraries("axis2"), web_inf / "classes")
    (web_inf / "beans.xml").write_text('<beans><bean id="inXml" class="Guarded"/></beans>')
    service = '<service name="{0}"><parameter name="SpringBeanName">{0}</parameter>{1}</service>'
    listed = {
        "made": '<operation name="getCount"/><operation name="absent"/>',
        "other": "",
        "inXml": "",
    }
    group = "".join(service.format(*entry) for entry in listed.items())
    (web_inf / "services/all/META-INF").mkdir(parents=True)
    (web_inf / "services/all/META-INF/services.xml").write_text(
        f"<serviceGroup>{group}</serviceGroup>"
    )

    outcome = site.attempt("service", "import", "app", *BACKEND)

    found = descriptors(site)
    assert list(found["made"]["operations"]) == ["add", "getCount"]
    assert found["made"]["operations"]["add"] == {} and "add is overloaded" in outcome.stderr
    assert found["inXml"]["enabled"] is False and "@RolesAllowed" in outcome.stderr
    assert "other-NodeOfString" in site.run("openapi")


KEPT = "@java.lang.annotation.Retention(java.lang.annotation.RetentionPolicy.RUNTIME)"
BEAN = "@org.springframework.context.annotation.Bean"
PAY = "public int pay() { return 1; }"
HIDDEN_RULES = f"""
    {KEPT} @interface PreAuthorize {{}}
    {KEPT} @PreAuthorize @interface Admin {{}}
    {KEPT} @Admin @Owner @interface Owner {{}}
    {KEPT} @interface Rules {{ Admin[] value(); }}
    {KEPT} @Timed @interface Timed {{}}
    {KEPT} @interface Absent {{}}
    class Wrapped {{ @Owner {PAY} }}
    @Rules(@Admin) class Listed {{ {PAY} }}
    class Unknown {{ @Absent {PAY} }}
    interface Api {{ int pay(); }}
    abstract class Partial implements Api {{ public abstract int pay(); }}
    class Plain extends Partial {{ {PAY} }}
    class InJar extends Plain {{ @Admin {PAY} }}
    interface Lonely {{ int pay(); }}
    interface Open {{ int pay(); }}
    class Free implements Open {{ @Timed @Deprecated {PAY} }}
    class Config {{
        {BEAN} Wrapped wrapped() {{ return null; }}
        {BEAN} Listed listed() {{ return null; }}
        {BEAN} Unknown unknown() {{ return null; }}
        {BEAN} Api api() {{ return null; }}
        {BEAN} Partial partial() {{ return null; }}
        {BEAN} Plain plain() {{ return null; }}
        {BEAN} Lonely lonely() {{ return null; }}
        {BEAN} Object untyped() {{ return null; }}
        {BEAN} Open open() {{ return null; }}
    }}"""


def test_a_rule_behind_an_annotation_or_a_supertype_disables_the_service(site):
    web_inf = site.folder / "app/WEB-INF"
    source = site.folder / "Config.java"
    source.write_text(HIDDEN_RULES)
    classes = java.javac([source], java.libraries("axis2"), web_inf / "classes")
    (classes / "Absent.class").unlink()
    (site.folder / "jar").mkdir()
    (classes / "InJar.class").rename(site.folder / "jar/InJar.class")
    java.pack(site.folder / "jar", web_inf / "lib/a.jar")
    reasons = {
        **dict.fromkeys(["wrapped", "listed", "api", "partial", "plain"], "(@PreAuthorize)"),
        "unknown": "@Absent, whose class was not found",
        "lonely": "implements Lonely, which was not found",
        "untyped": "implements java.lang.Object",
    }
    parameters = {name: {"SpringBeanName": name} for name in [*reasons, "open"]}
    parameters["both"] = {"ServiceClass": "Open", "SpringBeanName": "wrapped"}
    parameters["supplied"] = {"ServiceClass": "Api"}
    reasons |= dict.fromkeys(["both", "supplied"], "(@PreAuthorize)")
    for name, values in parameters.items():
        lines = [f'<parameter name="{key}">{value}</parameter>' for key, value in values.items()]
        folder = web_inf / f"services/{name}/META-INF"
        folder.mkdir(parents=True)
        xml = f'<service><operation name="pay"/>{"".join(lines)}</service>'
        (folder / "services.xml").write_text(xml)

    outcome = site.attempt("service", "import", "app", *BACKEND)

    found = descriptors(site)
    assert [name for name in parameters if found[name].get("enabled", True)] == ["open"]
    for name, reason in reasons.items():
        [line] = [
            line for line in outcome.stderr.splitlines() if f" {name}: it is disabled" in line
        ]
        assert reason in line


def test_a_damaged_class_is_an_error_and_never_a_panic(start_axis2, site):
    source = start_axis2("moshi").war.parent / "lib/shop/model/Order.class"
    (site.folder / "a/META-INF").mkdir(parents=True)
    xml = '<service><parameter name="ServiceClass">Order</parameter></service>'
    (site.folder / "a/META-INF/services.xml").write_text(xml)
    seeded, codes = random.Random(8259), set()
    for _ in range(300):
        damaged = bytearray(source.read_bytes())
        for _ in range(2):
            damaged[seeded.randrange(len(damaged))] = seeded.choice([0, 1, 59, 91, 255])
        (site.folder / "a/Order.class").write_bytes(damaged)
        outcome = site.attempt("service", "import", "a", *BACKEND, "--dry-run")
        assert "panic" not in outcome.stderr
        codes.add(outcome.returncode)
    assert codes == {0, 1}


def test_a_200_mb_war_is_read_in_little_memory(start_axis2, site):
    war = site.folder / "large.war"
    war.write_bytes(start_axis2("moshi").war.read_bytes())
    with zipfile.ZipFile(war, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as outer:
        for n in range(100):
            with (
                outer.open(f"WEB-INF/lib/a{n}.jar", "w") as entry,
                zipfile.ZipFile(entry, "w") as jar,
            ):
                for m in range(1000):
                    jar.writestr(f"org/example/library{n}/Class{m}.class", os.urandom(2000))
    assert war.stat().st_size > 200e6

    # The data is capped, so that more memory than this would end the command.
    command = ["prlimit", f"--data={150 << 20}", site.binary, "service", "import", war, *BACKEND]
    subprocess.run(command, cwd=site.folder, check=True)
    assert list(descriptors(site)["Nameless"]["operations"]) == ["lend"]

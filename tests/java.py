"""Builds and starts the Java peers of tests/interop/peers, with their libraries from Maven."""

import shutil
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from harness import BASE, ROOT, TARGET, Server, eventually, free_port, running

PEERS = ROOT / "tests/interop/peers"
COPY_LIBRARIES = "org.apache.maven.plugins:maven-dependency-plugin:3.3.0:copy-dependencies"
# The first compiler alone starts a JVM much sooner.
JAVA = ["java", "-XX:TieredStopAtLevel=1", "-Duser.timezone=UTC"]


@cache
def libraries(peer: str) -> str:
    """The class path of everything that the peer's pom.xml names."""
    folder = TARGET / "peers" / peer
    shutil.rmtree(folder, ignore_errors=True)
    pom, output = PEERS / peer / "pom.xml", f"-DoutputDirectory={folder}"
    subprocess.run(["mvn", "-B", "-q", "-f", pom, COPY_LIBRARIES, output], check=True)
    return f"{folder}/*"


def javac(sources: Sequence[Path], class_path: str, output: Path, *flags: str) -> Path:
    """Any warning about the sources is an error."""
    lint = ["-Xlint:all,-path,-classfile", "-Werror", "-proc:none", "-encoding", "UTF-8"]
    subprocess.run(["javac", *lint, *flags, "-cp", class_path, "-d", output, *sources], check=True)
    return output


def pack(folder: Path, archive: Path) -> Path:
    archive.parent.mkdir(parents=True, exist_ok=True)
    return Path(shutil.make_archive(str(archive), "zip", folder)).rename(archive)


def build_war(engine: str, folder: Path) -> Path:
    """Makes the unpacked WAR `app` in the folder, and returns it packed."""
    source, web_inf = PEERS / "axis2", folder / "app/WEB-INF"
    library = javac(list(source.glob("lib/**/*.java")), libraries("axis2"), folder / "lib")
    class_path = f"{libraries('axis2')}:{pack(library, web_inf / 'lib/model.jar')}"
    javac(list(source.glob("classes/**/*.java")), class_path, web_inf / "classes")
    for service in (source / "services").iterdir():
        unpacked = folder / "services" / service.name
        shutil.copytree(service / "META-INF", unpacked / "META-INF")
        if sources := list(service.rglob("*.java")):
            javac(sources, class_path, unpacked, "-g")
        pack(unpacked, web_inf / f"services/{service.name}.aar")
    (web_inf / "conf").mkdir()
    configuration = (source / "axis2.xml").read_text()
    (web_inf / "conf/axis2.xml").write_text(configuration.replace(".moshi.", f".{engine}."))
    return pack(folder / "app", folder / "axis2-json-api.war")


def build_soap_war(folder: Path) -> Path:
    """Like `build_war`, for an Axis2 that has no JSON builder."""
    source, web_inf = PEERS / "axis2-soap", folder / "app/WEB-INF"
    for service in (source / "services").iterdir():
        unpacked = folder / "services" / service.name
        shutil.copytree(service / "META-INF", unpacked / "META-INF")
        debug = "-g:none" if service.name == "Stripped" else "-g"
        javac(list(service.rglob("*.java")), libraries("axis2"), unpacked, debug)
        pack(unpacked, web_inf / f"services/{service.name}.aar")
    (web_inf / "conf").mkdir()
    shutil.copy(source / "axis2.xml", web_inf / "conf")
    return pack(folder / "app", folder / "axis2.war")


def build_orders(folder: Path) -> None:
    """Makes the unpacked WAR `app` in the folder, with the service that records its orders."""
    web_inf, unpacked = folder / "app/WEB-INF", folder / "services/orders"
    shutil.copytree(PEERS / "orders/META-INF", unpacked / "META-INF")
    javac([PEERS / "orders/orders/Orders.java"], libraries("axis2"), unpacked)
    pack(unpacked, web_inf / "services/orders.aar")
    (web_inf / "conf").mkdir()
    shutil.copy(PEERS / "axis2/axis2.xml", web_inf / "conf")
    (folder / "orders.txt").touch()


def build_one_service(folder: Path, name: str, peer: str, *flags: str) -> Path:
    """Makes the unpacked WAR `app`, with the service of this name and the peer's axis2.xml."""
    web_inf, unpacked = folder / "app/WEB-INF", folder / "services" / name
    shutil.copytree(PEERS / name / "META-INF", unpacked / "META-INF")
    javac(list((PEERS / name).rglob("*.java")), libraries("axis2"), unpacked, *flags)
    pack(unpacked, web_inf / f"services/{name}.aar")
    (web_inf / "conf").mkdir()
    shutil.copy(PEERS / peer / "axis2.xml", web_inf / "conf")
    return folder / "app"


@cache
def axis2_launcher() -> Path:
    return javac([PEERS / "axis2/Server.java"], libraries("axis2"), TARGET / "peers/axis2-classes")


@contextmanager
def axis2(folder: Path, port: int = 0, java: Sequence[str] = JAVA) -> Iterator[Server]:
    """Serves what one of the `build_` functions made in the folder."""
    launcher, app, port = axis2_launcher(), folder / "app", port or free_port()
    class_path = f"{libraries('axis2')}:{launcher}:{app}/WEB-INF/classes:{app}/WEB-INF/lib/*"
    with running([*java, "-cp", class_path, "Server", str(port), app], port, folder) as server:
        yield server


@contextmanager
def cxf(folder: Path) -> Iterator[Server]:
    """Serves the JAX-WS services of tests/interop/peers/cxf."""
    classes = javac(list((PEERS / "cxf").rglob("*.java")), libraries("cxf"), folder / "classes")
    port = free_port()
    program = [*JAVA, "-cp", f"{libraries('cxf')}:{classes}", "garage.Main"]
    with running([*program, f"http://127.0.0.1:{port}{BASE}/services"], port, folder) as server:
        # The port answers as soon as the first service is published.
        log = folder / f"{port}.log"
        eventually("CXF published every service", lambda: "Published" in log.read_text(), 60)
        yield server


@cache
def spring() -> list[str]:
    """The start of a command that runs a class of tests/interop/peers/spring."""
    sources = list((PEERS / "spring").rglob("*.java"))
    classes = javac(sources, libraries("spring"), TARGET / "peers/spring-classes")
    return [*JAVA, "-Dfile.encoding=UTF-8", "-cp", f"{libraries('spring')}:{classes}"]


@cache
def httpclient() -> list[str]:
    """The start of a command that posts JSON with Apache HttpClient."""
    source, output = PEERS / "httpclient/Post.java", TARGET / "peers/httpclient-classes"
    classes = javac([source], libraries("httpclient"), output)
    return [*JAVA, "-cp", f"{libraries('httpclient')}:{classes}", "Post"]


@cache
def guide_classes() -> Path:
    sources = list((PEERS / "guide").rglob("*.java"))
    return javac(sources, libraries("guide"), TARGET / "peers/guide-classes")


@contextmanager
def guide(folder: Path, token: str, under: Sequence[str] = ()) -> Iterator[Server]:
    """The guide's stack at its fastest: Axis2 behind Spring Security, with the logging off."""
    web_inf, port = folder / "app/WEB-INF", free_port()
    pack(PEERS / "guide/services/testws", web_inf / "services/testws.aar")
    (web_inf / "conf").mkdir(exist_ok=True)
    shutil.copy(PEERS / "axis2/axis2.xml", web_inf / "conf")
    settings = {
        "token": token,
        "server.address": "127.0.0.1",
        "server.port": port,
        "server.tomcat.max-keep-alive-requests": -1,
        "logging.level.root": "off",
    }
    program = ["java", "-cp", f"{libraries('guide')}:{guide_classes()}", "guide.Application"]
    flags = [f"--{name}={value}" for name, value in settings.items()]
    with running([*under, *program, *flags], port, folder) as server:
        yield server

"""livemap's image from the Dockerfile, and stand-ins under the names of those that are pulled."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import yaml

from deploy.check_image import ROOT, Buildah, build, make_base
from deploy.check_stack.engine import Docker
from deploy.check_stack.stack import PROJECT
from livemap_cli.brokers.apache import maven_jars

_PACKAGES = "busybox,haproxy,openjdk-17-jre-headless,prometheus,wget"
_STAND_INS = Path(__file__).with_name("stand_ins")
_POM = ROOT / "cli/livemap_cli/brokers/pom.xml"
_STAGES = ("kafka", "page", "prometheus", "grafana")


def fetch(folder: Path) -> None:
    """Debian with the stand-ins' programs, and Kafka's jars."""
    if not (folder / "programs.tar").exists():
        command = ["mmdebstrap", "--variant=essential", f"--include={_PACKAGES}", "bookworm"]
        subprocess.run([*command, folder / "new.tar"], check=True)
        (folder / "new.tar").rename(folder / "programs.tar")
    # The tools, which the health check uses, and the broker.
    pom = _POM.read_text()
    broker = pom[pom.index("<dependency>") : pom.index("</dependency>")] + "</dependency>"
    pom = pom.replace(broker, broker + broker.replace("kafka_2.13", "kafka-tools"))
    shutil.rmtree(folder / "context", ignore_errors=True)
    shutil.copytree(_STAND_INS, folder / "context")
    shutil.copytree(maven_jars(pom.encode(), "kafka-tools"), folder / "context/jars")


def build_livemap(folder: Path, image: Path, compiled: bool) -> None:
    base = folder / "base.tar"
    if not base.exists():
        make_base(folder / "new.tar").rename(base)
    image.unlink(missing_ok=True)
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        buildah = Buildah(Path(scratch))
        name = build(buildah, Path(scratch), base, compiled)
        buildah("push", name, f"docker-archive:{image}:{name}")


def load(docker: Docker, folder: Path, image: Path) -> None:
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    loaded = docker("load", "--quiet", "--input", image).split()[-1]
    for name, service in services.items():
        if "build" in service:
            docker("tag", loaded, f"{PROJECT}-{name}")
    docker("import", folder / "programs.tar", "programs")
    for name in _STAGES:
        tag = services[name]["image"]
        docker("build", "--quiet", "--target", name, "--tag", tag, folder / "context")

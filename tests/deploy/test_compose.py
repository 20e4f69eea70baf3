import re
import sys
import tomllib

import pytest
import yaml
from msgspec.structs import replace

from gridahead.cli import main
from gridahead.engine import Config
from gridahead.sources.catalogue import SOURCES
from gridahead.streams.demo.areas import SETTINGS
from gridahead.streams.settings import check_environment
from support.monitoring import ARCHIVE_SOURCE, COMPOSE, DEPLOY, ROOT, make_passwords, run, tool

SERVICES = COMPOSE["services"]
DOCKERFILE = (DEPLOY / "Dockerfile").read_text()
ROLES = (DEPLOY / "postgres/roles.sql").read_text()


def by_compose(path):
    return run(tool("docker-compose"), "--file", path, "config", "--quiet")


def by_schema(path):
    return run(
        sys.executable, "-m", "check_jsonschema", "--builtin-schema=vendor.compose-spec", path
    )


def test_the_stack_runs_the_kafka_that_the_tests_run():
    pom = (ROOT / "tests/kafka/pom.xml").read_text()
    version = re.search(r"kafka_2.13</artifactId>\s*<version>(.+)</version>", pom)[1]
    assert SERVICES["kafka"]["image"] == f"apache/kafka:{version}"


@pytest.mark.parametrize("validate", [by_compose, by_schema])
def test_the_compose_file_is_valid_and_a_misspelt_key_is_not(validate, tmp_path):
    status, said = validate(ROOT / "docker-compose.yml")
    assert status == 0, said
    planted = tmp_path / "docker-compose.yml"
    planted.write_text((ROOT / planted.name).read_text().replace("healthcheck:", "healthchek:", 1))
    status, said = validate(planted)
    assert status != 0
    assert "healthchek" in said


@pytest.mark.parametrize("name", SERVICES)
def test_a_service_is_pinned_checked_on_loopback_and_has_its_files(name):
    service = SERVICES[name]
    images = [service["image"]] if "image" in service else re.findall(r"FROM (\S+)", DOCKERFILE)
    # A release of PostgreSQL has two numbers.
    assert all(re.search(r":v?\d+\.\d+\.\d+|^postgres:\d+\.\d+-", image) for image in images)
    assert "healthcheck" in service or "restart" not in service
    assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))
    for source, *_ in (volume.split(":") for volume in service.get("volumes", ())):
        assert source in COMPOSE["volumes"] or (ROOT / source).exists()


@pytest.mark.parametrize("name", ["worker", "poller", "feed"])
def test_the_commands_and_variables_are_ones_that_the_product_takes(name, monkeypatch):
    subcommand, *arguments = SERVICES[name]["command"]
    options = main.get_command(None, subcommand).params
    flags = {flag for option in options for flag in option.opts}
    assert {word for word in arguments if word.startswith("--")} <= flags
    for variable, value in SERVICES[name].get("environment", {}).items():
        monkeypatch.setenv(variable, value)
    check_environment()


def test_prometheus_and_grafana_look_where_the_services_are():
    def reaches(address):
        name, port = address.removeprefix("http://").split(":")
        return any(published.endswith(f":{port}") for published in SERVICES[name]["ports"])

    def read(path):
        return yaml.safe_load((DEPLOY / path).read_text())

    prometheus = read("prometheus/prometheus.yml")
    for name, job in zip(("worker", "poller"), prometheus["scrape_configs"], strict=True):
        [discovery] = job["dns_sd_configs"]
        assert discovery["names"] == [name]
        assert reaches(f"{name}:{discovery['port']}")
        token_file = SERVICES[name]["environment"]["GRIDAHEAD_TOKEN_FILE"]
        assert job["authorization"]["credentials_file"] == token_file
    assert reaches(prometheus["alerting"]["alertmanagers"][0]["static_configs"][0]["targets"][0])
    assert reaches(read("grafana/provisioning/datasources/prometheus.yml")["datasources"][0]["url"])
    folder = read("grafana/provisioning/dashboards/gridahead.yml")["providers"][0]["options"]
    assert f"./deploy/grafana/dashboards:{folder['path']}:ro" in SERVICES["grafana"]["volumes"]


def test_the_token_is_made_once(tmp_path):
    [script] = SERVICES["token"]["command"]
    script = script.replace("/run/gridahead", str(tmp_path)).replace("python", sys.executable)
    tokens = set()
    for _ in range(2):
        assert run(*SERVICES["token"]["entrypoint"], script) == (0, "")
        tokens.add((tmp_path / "token").read_text())
    assert [len(token) for token in tokens] == [43]


def test_the_passwords_are_made_once_and_differ(tmp_path):
    passwords = set()
    for _ in range(2):
        make_passwords(tmp_path)
        passwords |= {file.read_text() for file in tmp_path.glob("*/password")}
    assert [len(password) for password in passwords] == [43] * 3


@pytest.mark.parametrize("name", [name for name in SERVICES if name != "passwords"])
def test_a_service_has_the_passwords_that_it_reads_and_no_others(name):
    service = SERVICES[name]
    reads = str(service.get("environment"))
    reads += {"grafana": str(ARCHIVE_SOURCE), "postgres": ROLES}.get(name, "")
    folders = re.findall(r"(/run/passwords/(\w+))/password", reads)
    mounts = {f"{owner}-password:{folder}" for folder, owner in folders}
    assert {one for one in service["volumes"] if "password" in one} == {f"{m}:ro" for m in mounts}
    assert mounts <= set(SERVICES["passwords"]["volumes"])
    assert all(folder in DOCKERFILE for folder, _ in folders)  # or only root could write there
    assert ("passwords" in service.get("depends_on", ())) == bool(folders)


def test_postgresql_is_unpublished_and_nothing_waits_for_it():
    assert "ports" not in SERVICES["postgres"]
    assert ARCHIVE_SOURCE["url"] == "postgres:5432"
    assert "./deploy/postgres:/docker-entrypoint-initdb.d:ro" in SERVICES["postgres"]["volumes"]
    assert not any("postgres" in service.get("depends_on", ()) for service in SERVICES.values())


@pytest.mark.parametrize("url", ["", "json://hooks.example.com/pa$$word"])
def test_the_workers_get_the_notification_urls_of_an_env_file(url, tmp_path, monkeypatch):
    monkeypatch.delenv("GRIDAHEAD_NOTIFY", raising=False)
    (file := tmp_path / ".env").write_text(url and f"GRIDAHEAD_NOTIFY='{url}'\n")
    flags = ("--file", ROOT / "docker-compose.yml", "--env-file", file)
    status, said = run(tool("docker-compose"), *flags, "config")
    assert status == 0, said
    given = yaml.safe_load(said)["services"]["worker"]["environment"]["GRIDAHEAD_NOTIFY"]
    assert given.replace("$$", "$") == url  # `config` doubles each dollar sign


def test_the_poller_runs_only_under_its_profile_and_alone_gets_the_keys(tmp_path, monkeypatch):
    keys = {kind.provider.variable("KEY") for kind in SOURCES.values() if kind.provider.key_header}
    for key in keys:
        monkeypatch.setenv(key, f"secret-{key}")
    (file := tmp_path / ".env").touch()
    flags = ("--file", ROOT / "docker-compose.yml", "--env-file", file, "--profile", "sources")
    status, said = run(tool("docker-compose"), *flags, "config")
    assert status == 0, said
    services = yaml.safe_load(said)["services"]
    poller = services.pop("poller")
    assert poller["profiles"] == ["sources"]
    assert all(poller["environment"][key] == f"secret-{key}" for key in keys)
    assert "secret-" not in str(services)


def test_the_image_gets_every_package_and_does_not_run_as_root():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    needed = {*project["tool"]["setuptools"]["package-dir"].values(), project["project"]["readme"]}
    assert {f"!{name}" for name in needed} <= set((ROOT / ".dockerignore").read_text().split())
    assert int(re.findall(r"^USER (\S+)", DOCKERFILE, re.MULTILINE)[-1]) > 0


def test_the_stack_knows_where_the_simulated_areas_are():
    areas = Config(tomllib.loads((DEPLOY / "areas.toml").read_text())).areas
    found = {name: replace(settings, tariff=None) for name, settings in areas.items()}
    assert found == SETTINGS

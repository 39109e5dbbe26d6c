"""The Helm chart against helm, a real kube-apiserver and the real server. No pod runs.

./dev chart runs this. Its name keeps it out of ./dev integration, which lacks those tools.
"""

import os
import subprocess

import pytest
import requests
import yaml
from conftest import ROOT, Server, eventually, free_port, make_certificate, on_loopback, run
from postgres import postgres
from proxies import nginx

CHART = ROOT / "deploy/helm/stdgmrf"
EVERYTHING = [
    "--set=ingress.enabled=true,ingress.tlsSecret=front,secrets.tls=back",
    "--set=train.gpus=1,train.autoscaling.enabled=true,serve.autoscaling.enabled=false",
    "--set=train.extraArgs={--lease=60},train.tolerations[0].operator=Exists",
]


def rendered(flags, kind):
    objects = yaml.safe_load_all(run("helm", "template", "air", CHART, *flags))
    return [own for own in objects if own["kind"] == kind]


@pytest.fixture
def kubectl(spawn, tmp_path, monkeypatch):
    """Starts etcd and kube-apiserver, with a namespace that admits only restricted pods."""
    etcd, peers, port = (f"127.0.0.1:{free_port()}" for _ in range(3))
    quiet = {"cwd": tmp_path, "stderr": subprocess.DEVNULL}
    spawn("etcd", f"--listen-client-urls=http://{etcd}", f"--advertise-client-urls=http://{etcd}",
          f"--listen-peer-urls=http://{peers}", **quiet)
    run("openssl", "genrsa", "-out", tmp_path / "key", "2048")
    (tmp_path / "users").write_text("a-token,admin,1,system:masters\n")
    spawn("kube-apiserver", f"--etcd-servers=http://{etcd}", "--bind-address=127.0.0.1",
          "--advertise-address=127.0.0.1", "--endpoint-reconciler-type=none",
          f"--secure-port={port.split(':')[1]}", "--cert-dir=.", "--token-auth-file=users",
          "--service-account-key-file=key", "--service-account-signing-key-file=key",
          "--service-account-issuer=test", "--service-cluster-ip-range=10.0.0.0/24", **quiet)
    cluster = {"server": f"https://{port}", "certificate-authority": f"{tmp_path}/apiserver.crt"}
    context = {"cluster": "test", "user": "admin", "namespace": "sensors"}
    (tmp_path / "config").write_text(yaml.dump({
        "clusters": [{"name": "test", "cluster": cluster}],
        "users": [{"name": "admin", "user": {"token": "a-token"}}],
        "contexts": [{"name": "test", "context": context}],
        "current-context": "test",
    }))
    monkeypatch.setenv("KUBECONFIG", str(tmp_path / "config"))

    def call(*arguments, message=None):
        command = ["kubectl", "--warnings-as-errors", f"--cache-dir={tmp_path}/cache", *arguments]
        return subprocess.run(command, input=yaml.dump(message), capture_output=True, text=True)

    eventually(lambda: call("get", "--raw=/readyz").returncode == 0)
    for words in [
        "create namespace sensors",
        "create serviceaccount default",
        "label namespace sensors pod-security.kubernetes.io/enforce=restricted",
    ]:
        assert call(*words.split()).returncode == 0
    return call


@pytest.mark.parametrize("flags", [[], EVERYTHING])
def test_an_api_server_accepts_it_and_its_pods_as_restricted(kubectl, flags):
    run("helm", "lint", "--strict", CHART, *flags)
    run("helm", "install", "air", CHART, *flags)
    kinds = "deployment,service,poddisruptionbudget,horizontalpodautoscaler,ingress"
    assert len(kubectl("get", kinds, "-oname").stdout.split()) == (7 if flags else 5)
    # Only a pod is refused for its security, and there is no controller here to make any.
    for deployment in rendered(flags, "Deployment"):
        spec = deployment["spec"]["template"]["spec"]
        pod = {"apiVersion": "v1", "kind": "Pod", "metadata": deployment["metadata"], "spec": spec}
        create = ["create", "--dry-run=server", "--validate=strict", "-f-"]
        accepted = kubectl(*create, message=pod)
        assert accepted.returncode == 0, accepted.stderr
        del spec["containers"][0]["securityContext"]
        assert "violates PodSecurity" in kubectl(*create, message=pod).stderr


def test_the_ingress_sends_every_call_of_a_model_to_one_pod(spawn, tmp_path):
    """NGINX itself, with the locations and the key that its controller makes of the chart's."""
    ingress = rendered(EVERYTHING, "Ingress")[1]
    key = ingress["metadata"]["annotations"]["nginx.ingress.kubernetes.io/upstream-hash-by"]
    locations = "".join(f'location ~* "^{own["path"]}" {{ return 200 "{key}"; }}'
                        for own in ingress["spec"]["rules"][0]["http"]["paths"])
    url = nginx(spawn, tmp_path, locations)
    for path in ["api/v1/models/air", "api/v1/models/air/series?node=a", "api/v1/models/air/grid",
                 "write?db=air", "api/v2/write?org=any&bucket=air"]:
        assert requests.get(f"{url}/{path}").text == "air"


def test_the_gateway_routes_lead_to_the_ports_of_the_service():
    flags = ["--set=gateway.enabled=true,gateway.envoyPolicy=true"]
    run("helm", "lint", "--strict", CHART, *flags)
    service = rendered(flags, "Service")[0]
    targets = rendered(flags, "BackendTrafficPolicy")[0]["spec"]["targetRefs"]
    for port, target in zip(service["spec"]["ports"], targets, strict=True):
        route = rendered(flags, f"{port['name'].upper()}Route")[0]
        assert (target["kind"], target["name"]) == (route["kind"], route["metadata"]["name"])
        backend = {"name": service["metadata"]["name"], "port": port["port"]}
        assert route["spec"]["rules"][0]["backendRefs"] == [backend]


def test_only_a_pod_with_a_gpu_gets_the_cuda_image():
    containers = [own["spec"]["template"]["spec"]["containers"][0]
                  for own in rendered(EVERYTHING, "Deployment")]
    assert [(own["image"], own["resources"]["limits"]) for own in containers] == [
        ("stdgmrf:cpu", {"memory": "2Gi"}),
        ("stdgmrf:cuda", {"memory": "4Gi", "nvidia.com/gpu": 1}),
    ]


@pytest.mark.parametrize("flags", [[], EVERYTHING])
def test_its_containers_arguments_start_servers_that_work_together(
    spawn, tmp_path, monkeypatch, flags
):
    make_certificate(tmp_path)
    if flags:
        monkeypatch.setenv("STDGMRF_TLS_CA", str(tmp_path / "tls.crt"))
    with postgres("a-password") as database:
        secret = {
            "store": f"postgresql://stdgmrf:a-password@{database}/stdgmrf",
            "tokens": "admin:a-token-that-is-long-enough",
        }
        servers = []
        for deployment in rendered(flags, "Deployment"):
            container = deployment["spec"]["template"]["spec"]["containers"][0]
            variables = {own["name"]: secret[own["valueFrom"]["secretKeyRef"]["key"]]
                         for own in container["env"]}
            words = [on_loopback({"=/tls": f"={tmp_path}"}, word)
                     for word in container["command"] + container["args"]]
            server = Server(spawn(*words, env={"PATH": os.environ["PATH"], **variables}))
            for kind in ["startup", "liveness", "readiness"]:
                probe = container[f"{kind}Probe"]["httpGet"]
                url = f"{probe['scheme']}://{server.http}{probe['path']}"
                assert requests.get(url, verify=tmp_path / "tls.crt").ok
            servers.append(server)
        servers[0].token = secret["tokens"].removeprefix("admin:")
        servers[0].feed_until("air", hours_ago=0)
        assert "air" in servers[0].run("list")

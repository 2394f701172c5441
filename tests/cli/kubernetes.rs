//! The manifests on a real API server, which admits pods and runs none.

use std::path::PathBuf;
use std::process::Command;

use serde_json::{Value, json};

use crate::broker::eventually;
use crate::harness::{Background, Finished, Scratch, free_ports, in_repository, test_server};

/// The operators' kinds. `.ci/lint` holds the resources against their real schemas.
const CUSTOM_KINDS: [(&str, &str, &str); 5] = [
    ("kafka.strimzi.io", "v1", "KafkaTopic"),
    ("kafka.strimzi.io", "v1", "KafkaUser"),
    ("keda.sh", "v1alpha1", "ScaledObject"),
    ("monitoring.coreos.com", "v1", "PodMonitor"),
    ("monitoring.coreos.com", "v1", "PrometheusRule"),
];

struct ApiServer {
    kubectl: PathBuf,
    port: u16,
    _processes: [Background; 2],
    scratch: Scratch,
}

impl ApiServer {
    /// Its namespace `city` has the `restricted` level.
    fn start() -> Option<Self> {
        let (scratch, [port, store_port, peer_port]) = (Scratch::new(), free_ports());
        let run = |program: PathBuf, arguments: String| {
            let mut command = Command::new(program);
            command.args(arguments.split_whitespace()).current_dir(scratch.path(""));
            command
        };
        let [store, peer] = [store_port, peer_port].map(|port| format!("http://127.0.0.1:{port}"));
        let mut etcd = run(
            test_server("etcd")?,
            format!(
                "--data-dir etcd --listen-client-urls {store} --advertise-client-urls {store} --listen-peer-urls {peer}"
            ),
        );
        let mut api = run(
            test_server("kube-apiserver")?,
            format!(
                "--bind-address 127.0.0.1 --advertise-address 127.0.0.1 --secure-port {port} --endpoint-reconciler-type none
                --etcd-servers {store} --cert-dir certs --token-auth-file tokens.csv --service-cluster-ip-range 10.0.0.0/24
                --service-account-key-file key.pem --service-account-signing-key-file key.pem
                --service-account-issuer https://127.0.0.1 --disable-admission-plugins ServiceAccount"
            ),
        );
        Finished::of(&mut run("openssl".into(), "genrsa -out key.pem 2048".to_owned())).succeeded();
        scratch.write("tokens.csv", "test-token,admin,1,system:masters\n");
        let processes = [&mut etcd, &mut api].map(Background::start);
        let server = Self { kubectl: test_server("kubectl")?, port, _processes: processes, scratch };
        eventually("the API server", || server.kubectl("get --raw /readyz").status.filter(|&code| code == 0));
        let levels = ["enforce", "warn"]
            .map(|mode| (format!("pod-security.kubernetes.io/{mode}"), json!("restricted")));
        let namespace = json!({"apiVersion": "v1", "kind": "Namespace", "metadata": {"name": "city", "labels": Value::from_iter(levels)}});
        let setup: Vec<_> = CUSTOM_KINDS.map(definition).into_iter().chain([namespace]).collect();
        server.scratch.write_lines("setup.json", &setup);
        server.kubectl("apply -f setup.json").succeeded();
        server.kubectl("wait --for condition=established crd --all").succeeded();
        Some(server)
    }

    fn kubectl(&self, arguments: &str) -> Finished {
        let mut command = Command::new(&self.kubectl);
        let access = format!(
            "--server https://127.0.0.1:{} --certificate-authority certs/apiserver.crt --token test-token --namespace city \
            --warnings-as-errors {arguments}",
            self.port
        );
        command.env_clear().env("HOME", self.scratch.path("")).current_dir(self.scratch.path(""));
        Finished::of(command.args(access.split_whitespace()))
    }

    fn get(&self, resource: &str) -> Value {
        serde_json::from_str(&self.kubectl(&format!("get {resource} -o json")).succeeded().stdout).unwrap()
    }
}

fn definition((group, version, kind): (&str, &str, &str)) -> Value {
    let plural = format!("{}s", kind.to_lowercase());
    let schema = json!({"openAPIV3Schema": {"type": "object", "x-kubernetes-preserve-unknown-fields": true}});
    json!({
        "apiVersion": "apiextensions.k8s.io/v1",
        "kind": "CustomResourceDefinition",
        "metadata": {"name": format!("{plural}.{group}")},
        "spec": {
            "group": group,
            "scope": "Namespaced",
            "names": {"kind": kind, "plural": plural},
            "versions": [{"name": version, "served": true, "storage": true, "schema": schema}],
        },
    })
}

#[test]
fn the_manifests_apply_twice_and_their_pods_are_admitted_as_restricted() {
    let Some(server) = ApiServer::start() else { return };
    let scratch = &server.scratch;
    Finished::of(Command::new("cp").arg("-r").arg(in_repository("k8s")).arg(scratch.path(""))).succeeded();
    server.kubectl("run unconfined --image geocert").failed(1, "violates PodSecurity");
    server.kubectl("apply -k k8s").succeeded();
    // An upgrade changes the image, and new settings change their ConfigMap's name.
    scratch.write(
        "k8s/kustomization.yaml",
        scratch.read("k8s/kustomization.yaml").replace("newTag: ", "newTag: v"),
    );
    scratch.write("k8s/base/geocert.toml", scratch.read("k8s/base/geocert.toml") + "# changed\n");
    server.kubectl("apply -k k8s").succeeded();
    server.kubectl("create job loadtest-1 --from cronjob/geocert-loadtest").succeeded();

    let pods = ["deployment/geocert-serve", "deployment/geocert-worker", "job/loadtest-1"].map(|owner| {
        let spec = server.get(owner)["spec"]["template"]["spec"].take();
        json!({"apiVersion": "v1", "kind": "Pod", "metadata": {"generateName": "pod-"}, "spec": spec})
    });
    scratch.write_lines("pods.json", &pods);
    server.kubectl("create -f pods.json").succeeded();
    let serve = &pods[0]["spec"]["containers"][0];
    assert!(
        serve["lifecycle"]["preStop"].is_object() && serve["readinessProbe"]["httpGet"]["path"] == "/healthz"
    );
    let triggers = server.get("scaledobject/geocert-worker")["spec"]["triggers"].take();
    let has_namespace =
        |trigger: &Value| trigger["metadata"]["serverAddress"].as_str().unwrap().contains(".svc");
    assert!(triggers.as_array().unwrap().iter().all(has_namespace));
}

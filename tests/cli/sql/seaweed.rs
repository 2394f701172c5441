//! SeaweedFS on loopback, behind a relay that stands for the network.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::process::Command;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use serde_json::json;

use crate::broker::eventually;
use crate::harness::{Background, Scratch, free_ports, test_server};

#[derive(Clone, Default)]
pub struct Network {
    /// Requests that start like this lose their connection.
    pub cut_at: Option<&'static str>,
    /// How fast uploads are, if they are slow.
    pub put_bytes_per_s: Option<f64>,
}

/// How the network is, and the first line of each request since it was set.
type Relay = Arc<Mutex<(Network, Vec<String>)>>;

/// It has a bucket named `city`.
pub struct Seaweed {
    pub endpoint: String,
    relay: Relay,
    _process: Background,
    _data: Scratch,
}

impl Seaweed {
    pub const KEY: &str = "test-key";
    pub const SECRET: &str = "test-secret";

    pub fn start() -> Option<Self> {
        let (program, data) = (test_server("weed")?, Scratch::new());
        let identity = json!({"name": "test", "credentials": [{"accessKey": Self::KEY, "secretKey": Self::SECRET}], "actions": ["Admin", "Read", "Write", "List"]});
        data.write("keys.json", json!({"identities": [identity]}).to_string());
        let ports: [u16; 8] = free_ports();
        let names = ["s3.port", "filer.port", "master.port", "volume.port"]
            .map(|name| [name.to_owned(), format!("{name}.grpc")]);
        let fixed = "server -dir=. -filer -s3 -ip=127.0.0.1 -ip.bind=127.0.0.1 -master.telemetry=false -s3.port.iceberg=0 \
            -s3.config=keys.json -master.volumeSizeLimitMB=64 -volume.max=32 -volume.minFreeSpace=0";
        let mut command = Command::new(program);
        command
            .args(fixed.split(' '))
            .args(names.concat().iter().zip(ports).map(|(name, port)| format!("-{name}={port}")));
        let process = Background::start(command.current_dir(data.path("")));
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let endpoint = format!("http://{}", listener.local_addr().unwrap());
        let (server, s3_port) =
            (Self { endpoint, relay: Relay::default(), _process: process, _data: data }, ports[0]);
        eventually("SeaweedFS", || TcpStream::connect(("127.0.0.1", s3_port)).ok());
        // A bucket is a folder of the filer.
        let made =
            crate::service::call("POST", &format!("http://127.0.0.1:{}/buckets/city/", ports[2]), &[], &[]);
        assert_eq!(made.status, 201, "{made:?}");
        let relay = Arc::clone(&server.relay);
        std::thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let relay = Arc::clone(&relay);
                std::thread::spawn(move || pass_on(client, s3_port, &relay));
            }
        });
        Some(server)
    }

    pub fn set(&self, network: Network) {
        *self.relay.lock().unwrap() = (network, Vec::new());
    }

    pub fn requests(&self) -> Vec<String> {
        self.relay.lock().unwrap().1.clone()
    }
}

fn pass_on(mut client: TcpStream, port: u16, relay: &Relay) -> std::io::Result<()> {
    let mut server = TcpStream::connect(("127.0.0.1", port))?;
    let (mut answers, mut back) = (server.try_clone()?, client.try_clone()?);
    std::thread::spawn(move || {
        std::io::copy(&mut answers, &mut back).and_then(|_| back.shutdown(Shutdown::Both))
    });
    let (mut buffer, mut bytes_per_s) = ([0; 16_384], None);
    while let bytes @ 1.. = client.read(&mut buffer)? {
        // A client sends its next request only after the last answer, so each starts a piece.
        let piece = String::from_utf8_lossy(&buffer[..bytes]);
        if let Some(request) = piece.lines().next().filter(|line| line.ends_with(" HTTP/1.1")) {
            let mut relay = relay.lock().unwrap();
            relay.1.push(request.to_owned());
            let Network { cut_at, put_bytes_per_s } = relay.0;
            drop(relay);
            if cut_at.is_some_and(|start| request.starts_with(start)) {
                break;
            }
            bytes_per_s = put_bytes_per_s.filter(|_| request.starts_with("PUT "));
        }
        bytes_per_s.inspect(|rate| std::thread::sleep(Duration::from_secs_f64(bytes as f64 / rate)));
        server.write_all(&buffer[..bytes])?;
    }
    server.shutdown(Shutdown::Both)
}

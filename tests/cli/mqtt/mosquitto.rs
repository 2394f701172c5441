//! A Mosquitto of the test's own, and clients of it.

use std::net::TcpStream;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use rumqttc::{Client, Connection, Event, MqttOptions, Packet, PublishOptions, QoS};
use serde_json::Value;

use crate::broker::{PATIENCE, eventually, free_port};
use crate::harness::{Finished, Scratch, announce};

/// A topic and a payload.
pub type Message = (String, Vec<u8>);

pub struct Mosquitto {
    pub port: u16,
    /// Its working folder.
    pub files: Scratch,
    program: PathBuf,
    child: Option<Child>,
}

impl Mosquitto {
    /// It has yet to be started. Without the program this says that the test is skipped, which in CI is a failure.
    pub fn find() -> Option<Self> {
        let path = std::env::var_os("PATH").unwrap_or_default();
        let folders = std::env::split_paths(&path).chain(["/usr/sbin".into()]);
        let program = folders.map(|folder| folder.join("mosquitto")).find(|path| path.exists());
        if program.is_none() {
            assert!(std::env::var_os("CI").is_none(), "mosquitto is not installed");
            announce("SKIPPED, for want of mosquitto");
        }
        Some(Self { port: free_port(), files: Scratch::new(), program: program?, child: None })
    }

    /// Anyone may use its first listener. `more` is added to its configuration.
    pub fn start(&mut self, more: &str) {
        // Started by root, it would become a user who cannot write to its folder.
        let usual =
            "user root\nallow_anonymous true\npersistence true\nmax_queued_messages 0\nset_tcp_nodelay true";
        self.files.write("mosquitto.conf", format!("{usual}\nlistener {} 127.0.0.1\n{more}\n", self.port));
        let mut command = Command::new(&self.program);
        command.args(["-c", "mosquitto.conf"]).current_dir(self.files.path("")).stderr(Stdio::null());
        let child = self.child.insert(command.spawn().unwrap());
        eventually("Mosquitto to listen", || {
            assert_eq!(child.try_wait().unwrap(), None, "it exited");
            TcpStream::connect(("127.0.0.1", self.port)).ok()
        });
    }

    /// It saves its sessions as it ends.
    pub fn stop(&mut self) {
        let mut child = self.child.take().unwrap();
        Finished::of(Command::new("sh").args(["-c", &format!("kill {}", child.id())])).succeeded();
        assert!(child.wait().unwrap().success());
    }

    pub fn forget(&self) {
        std::fs::remove_file(self.files.path("mosquitto.db")).unwrap();
    }

    /// Runs a program in its folder.
    pub fn run(&self, line: &str) {
        let mut words = line.split_whitespace();
        let mut command = Command::new(words.next().unwrap());
        Finished::of(command.args(words).current_dir(self.files.path(""))).succeeded();
    }

    /// The start of geocert's `[mqtt]`.
    pub fn settings(&self) -> String {
        format!("[mqtt]\nurl = 'mqtt://127.0.0.1:{}'\n", self.port)
    }

    fn client(&self, id: &str, is_clean: bool) -> (Client, Connection) {
        let options = MqttOptions::builder(id, ("127.0.0.1", self.port))
            .clean_session(is_clean)
            .keep_alive(600)
            .max_packet_size(8 << 20, 8 << 20);
        let (client, mut connection) = Client::builder(options.build()).unbounded().build();
        connection.eventloop.network_options.set_connection_timeout(PATIENCE.as_secs()).set_tcp_nodelay(true);
        (client, connection)
    }

    /// Ends once it has them all.
    pub fn publish(&self, messages: &[Message]) {
        self.publish_with(PublishOptions::at_least_once(), messages);
    }

    pub fn publish_with(&self, options: PublishOptions, messages: &[Message]) {
        let (client, mut connection) = self.client("publisher", true);
        messages.iter().for_each(|(topic, payload)| client.publish(topic, payload.clone(), options).unwrap());
        let is_receipt = |event: &Event| matches!(event, Event::Incoming(Packet::PubAck(_)));
        connection.iter().map(Result::unwrap).filter(is_receipt).take(messages.len()).for_each(drop);
    }

    pub fn subscribe(&self, filter: &str) -> Subscriber {
        let (client, mut connection) = self.client(&filter.replace(['/', '#', '+'], "-"), false);
        client.subscribe(filter, QoS::AtLeastOnce).unwrap();
        connection
            .iter()
            .map(Result::unwrap)
            .find(|event| matches!(event, Event::Incoming(Packet::SubAck(_))));
        Subscriber { _client: client, connection }
    }
}

impl Drop for Mosquitto {
    fn drop(&mut self) {
        let _ = self.child.take().map(|mut child| child.kill().and_then(|()| child.wait()));
    }
}

/// Its session outlasts the broker's restarts.
pub struct Subscriber {
    _client: Client,
    connection: Connection,
}

impl Iterator for Subscriber {
    type Item = (String, Value);

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            match self.connection.recv_timeout(PATIENCE).expect("gave up waiting for a message") {
                Ok(Event::Incoming(Packet::Publish(message))) => {
                    let topic = String::from_utf8(message.topic.to_vec()).unwrap();
                    return Some((topic, serde_json::from_slice(&message.payload).unwrap()));
                }
                Ok(_) => {}
                Err(_reconnects) => std::thread::sleep(Duration::from_millis(20)),
            }
        }
    }
}

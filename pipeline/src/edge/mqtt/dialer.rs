//! One connection after another.
//!
//! Each gets a fresh client. rumqttc would reconnect by itself, but an acknowledgement that was meant for an earlier
//! connection could then fall to another message with the same number.

use std::io::ErrorKind;
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures::future::{BoxFuture, Shared};
use rumqttc::{
    AckMode, AsyncClient, ConnectReturnCode, ConnectionError, Event, EventLoop, Outgoing, Packet, Publish,
    StateError, TlsError,
};

use super::health::{Health, Part};
use super::login::{Direction, Login};

const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(10);
/// A connection that ends sooner counts as one more failure.
const STEADY: Duration = Duration::from_secs(30);
/// So many of those in a row suggest a cause.
const FLAPS: u32 = 3;
const KEEP_ALIVE_S: u16 = 30;
const NETWORK_PATIENCE_S: u64 = 10;
const GOODBYE_PATIENCE: Duration = Duration::from_secs(2);
/// The protocol's own limit. Under a lower one a message could not be acknowledged, and would come back for ever.
const MAX_PACKET_BYTES: usize = 256 << 20;
const PACKETS_PER_WRITE: usize = 128;

/// Ends when the service is stopped.
pub(super) type Stop = Shared<BoxFuture<'static, ()>>;

pub(super) struct Dialer {
    login: Login,
    direction: Direction,
    pub(super) health: Arc<Health>,
    pub(super) stop: Stop,
    pause: Duration,
    flaps: u32,
}

pub(super) struct Connection {
    pub(super) client: AsyncClient,
    /// Whether the broker still had the session.
    pub(super) is_resumed: bool,
    events: EventLoop,
    opened: Instant,
}

impl Dialer {
    pub(super) fn new(login: Login, direction: Direction, health: Arc<Health>, stop: Stop) -> Self {
        Self { login, direction, health, stop, pause: Duration::ZERO, flaps: 0 }
    }

    /// Tries until it succeeds, or the service is stopped.
    pub(super) async fn connect(&mut self) -> Option<Connection> {
        loop {
            let attempt = async {
                tokio::time::sleep(self.pause).await;
                self.attempt().await
            };
            let attempt =
                tokio::select! { biased; () = self.stop.clone() => return None, it = attempt => it };
            self.pause = (2 * self.pause).clamp(FIRST_PAUSE, LONGEST_PAUSE);
            let fault = attempt.as_ref().err().map(|cause| format!("cannot connect: {cause}"));
            self.health.report(Part::Connection, fault.as_deref());
            if let Ok(connection) = attempt {
                return Some(connection);
            }
        }
    }

    async fn attempt(&self) -> Result<Connection, String> {
        let mut options = tokio::task::block_in_place(|| self.login.options(self.direction))?;
        options
            .set_keep_alive(KEEP_ALIVE_S)
            .set_ack_mode(AckMode::Manual)
            .set_max_packet_size(MAX_PACKET_BYTES, MAX_PACKET_BYTES)
            .set_max_request_batch(PACKETS_PER_WRITE)
            // What is read ahead is neither bounded in size nor handed over after an error.
            .set_read_batch_size(1);
        // Both directions bound what they ask for, and must never wait for the task that does the asking.
        let (client, mut events) =
            AsyncClient::builder(options).unbounded().try_build().map_err(|cause| cause.to_string())?;
        events.network_options.set_connection_timeout(NETWORK_PATIENCE_S).set_tcp_nodelay(true);
        let answer = events.poll().await.map_err(explain)?;
        let is_resumed = matches!(answer, Event::Incoming(Packet::ConnAck(answer)) if answer.session_present);
        Ok(Connection { client, is_resumed, events, opened: Instant::now() })
    }

    pub(super) fn lose(&mut self, connection: Connection, cause: &str) {
        self.flaps += 1;
        if connection.opened.elapsed() > STEADY {
            (self.pause, self.flaps) = (FIRST_PAUSE, 0);
        }
        let hint = match self.direction {
            _ if self.flaps < FLAPS => "",
            Direction::In => "; another client may have the same mqtt.client_id",
            Direction::Out => {
                "; another client may have the same mqtt.client_id, or the broker may refuse the outcomes"
            }
        };
        self.health.report(Part::Connection, Some(&format!("lost the connection: {cause}{hint}")));
    }
}

impl Connection {
    /// Does the client's reading and writing until a message comes. `None` follows [`hang_up`].
    pub(super) async fn next_message(&mut self) -> Result<Option<Publish>, String> {
        loop {
            match self.events.poll().await.map_err(explain)? {
                Event::Incoming(Packet::Publish(message)) => return Ok(Some(message)),
                Event::Outgoing(Outgoing::Disconnect) => return Ok(None),
                _ => {}
            }
        }
    }
}

/// Ends the connection after all that was asked for before. It is [`Connection::next_message`] that sees the end.
pub(super) async fn hang_up<T>(client: &AsyncClient) -> T {
    let _closed_already = client.try_disconnect_with_timeout(GOODBYE_PATIENCE);
    std::future::pending().await
}

fn explain(error: ConnectionError) -> String {
    use ConnectReturnCode::{BadClientId, BadUserNamePassword, NotAuthorized, RefusedProtocolVersion};
    use ConnectionError::{ConnectionRefused, FlushTimeout, Io, MqttState, NetworkTimeout, Tls};
    match error {
        ConnectionRefused(BadUserNamePassword | NotAuthorized) => {
            "the broker refuses the user or the password"
        }
        ConnectionRefused(BadClientId) => "the broker refuses mqtt.client_id",
        ConnectionRefused(RefusedProtocolVersion) => "the broker does not speak MQTT 3.1.1",
        NetworkTimeout | FlushTimeout | MqttState(StateError::AwaitPingResp) => "the broker does not answer",
        MqttState(StateError::ConnectionAborted) => "the broker hung up",
        Tls(TlsError::Io(cause)) if cause.kind() == ErrorKind::InvalidData => {
            return format!("TLS failed: {cause}");
        }
        Tls(TlsError::Io(cause)) => return format!("the port may not be one for TLS: {cause}"),
        Io(cause)
        | MqttState(StateError::Io(cause) | StateError::Deserialization(rumqttc::Error::Io(cause))) => {
            return cause.to_string();
        }
        other => return other.to_string(),
    }
    .to_owned()
}

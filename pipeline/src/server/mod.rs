//! Serving HTTP/1.1 so that no client can hold a connection for long, or hold them all.

mod impatient;
mod shares;

use std::io::{self, Write};
use std::net::TcpListener;
use std::pin::pin;
use std::time::Duration;

use axum::Router;
use axum::extract::ConnectInfo;
use hyper::Request;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::sync::watch;

use self::impatient::Impatient;
pub(crate) use self::shares::{Holding, Shares, network};

/// For a request's whole head, counted from the connection's opening or its last answer.
const HEAD_PATIENCE: Duration = Duration::from_secs(15);
/// Room for the longest URL, of 64 KiB.
const MAX_HEAD_BYTES: usize = 80 << 10;
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);
const NO_ROOM: &[u8] =
    b"HTTP/1.1 429 Too Many Requests\r\nretry-after: 1\r\nconnection: close\r\ncontent-length: 0\r\n\r\n";

/// Serves until `stop`, and then until the open requests are answered.
pub(crate) async fn serve(
    listener: TcpListener,
    routes: Router,
    connections: Shares,
    stop: impl Future<Output = ()>,
) -> io::Result<()> {
    listener.set_nonblocking(true)?;
    let listener = tokio::net::TcpListener::from_std(listener)?;
    let (mut stop, stopping) = (pin!(stop), watch::Sender::new(()));
    // Turns the handlers into services once, and not for each request.
    let routes = routes.with_state(());
    loop {
        let accepted = tokio::select! { accepted = listener.accept() => accepted, () = &mut stop => break };
        let Ok((stream, client)) = accepted else {
            // The process may be out of files.
            tokio::time::sleep(ACCEPT_PAUSE).await;
            continue;
        };
        let mut place = connections.open(client.ip());
        if !place.take(1) {
            let _closing_anyway = stream.into_std().and_then(|mut stream| stream.write(NO_ROOM));
            continue;
        }
        let routes = TowerToHyperService::new(routes.clone());
        let service = service_fn(move |mut request: Request<Incoming>| {
            request.extensions_mut().insert(ConnectInfo(client));
            routes.call(request)
        });
        let mut stopped = stopping.subscribe();
        tokio::spawn(async move {
            let mut http = http1::Builder::new();
            http.timer(TokioTimer::new()).header_read_timeout(HEAD_PATIENCE).max_buf_size(MAX_HEAD_BYTES);
            let mut connection = pin!(http.serve_connection(TokioIo::new(Impatient::new(stream)), service));
            tokio::select! {
                _ = &mut connection => {}
                _ = stopped.changed() => {
                    connection.as_mut().graceful_shutdown();
                    let _client_left = connection.await;
                }
            }
            drop(place);
        });
    }
    drop(listener);
    stopping.send_replace(());
    stopping.closed().await;
    Ok(())
}

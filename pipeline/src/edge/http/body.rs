//! Reading a request's body within limits of size and time.

use std::time::Duration;

use axum::body::{Body, HttpBody};
use axum::http::StatusCode;
use futures::StreamExt;

use super::problem::Problem;

const PATIENCE: Duration = Duration::from_secs(30);

/// `make_room` is asked for each piece as it arrives, so a body that stalls takes only what it has sent.
pub(super) async fn read(
    body: Body,
    max_bytes: usize,
    mut make_room: impl FnMut(usize) -> Result<(), Problem>,
) -> Result<Vec<u8>, Problem> {
    let too_large = || {
        Problem::new(
            StatusCode::PAYLOAD_TOO_LARGE,
            format!("the body is cut short, or over its limit of {max_bytes} bytes"),
        )
    };
    if body.size_hint().lower() > max_bytes as u64 {
        return Err(too_large());
    }
    let read = async {
        let (mut pieces, mut bytes) = (body.into_data_stream(), Vec::new());
        while let Some(piece) = pieces.next().await {
            let piece =
                piece.ok().filter(|piece| bytes.len() + piece.len() <= max_bytes).ok_or_else(too_large)?;
            make_room(piece.len())?;
            bytes.extend_from_slice(&piece);
        }
        Ok(bytes)
    };
    in_time(read).await?
}

/// A client that is cut off while it sends never reads its answer.
pub(super) async fn discard(body: Body) -> Result<(), Problem> {
    let mut pieces = body.into_data_stream();
    in_time(async { while let Some(Ok(_)) = pieces.next().await {} }).await
}

async fn in_time<T>(read: impl Future<Output = T>) -> Result<T, Problem> {
    tokio::time::timeout(PATIENCE, read).await.map_err(|_| {
        Problem::new(StatusCode::REQUEST_TIMEOUT, format!("the body took over {} s", PATIENCE.as_secs()))
    })
}

//! MQTT in and out, as a client of someone else's broker.
//!
//! Each direction has a connection of its own. So a store that fails holds up no outcome, and a broker that hangs
//! up on a publisher costs no input.

mod dialer;
mod health;
mod inbound;
mod keeper;
mod login;
mod outbound;
mod reader;
mod topics;

use futures::FutureExt;
use futures::future::{BoxFuture, join_all};

use self::dialer::Dialer;
use self::health::Gauges;
use self::login::{Direction, Login};
use self::topics::Topics;
use super::context::Context;
use super::stop::stopped;
use crate::backend::error::Error;

/// Refuses what can never work. The future then runs on the service's runtime until the stop.
pub(super) fn prepare(context: &Context) -> Result<BoxFuture<'static, ()>, Error> {
    let Some(settings) = &context.backend.settings().mqtt else { return Ok(Box::pin(async {})) };
    let Topics { routes, areas } = Topics::new(settings).map_err(Error::Refused)?;
    let login = Login::new(settings).map_err(Error::Refused)?;
    let (gauges, stop) = (Gauges::new(context), stopped(context.stop.clone()).boxed().shared());
    let dialer = |direction| {
        Dialer::new(login.clone(), direction, gauges.health(login.address(), direction), stop.clone())
    };
    let mut directions = Vec::new();
    if !routes.is_empty() {
        directions.push(inbound::prepare(context, settings, routes, dialer(Direction::In)).boxed());
    }
    if let Some(areas) = areas {
        directions.push(outbound::prepare(context, settings, areas, dialer(Direction::Out))?.boxed());
    }
    Ok(Box::pin(async { drop(join_all(directions.into_iter().map(tokio::spawn)).await) }))
}

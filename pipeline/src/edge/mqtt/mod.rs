//! mqtt

use futures::future::BoxFuture;

use super::context::Context;
use crate::backend::error::Error;

/// Refuses what can never work. The future then runs on the service's runtime until the stop.
pub(super) fn prepare(_context: &Context) -> Result<BoxFuture<'static, ()>, Error> {
    Ok(Box::pin(async {}))
}

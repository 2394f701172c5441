//! Limits on the calls for which librdkafka has none.

use std::ops::{Deref, DerefMut};
use std::sync::mpsc;
use std::time::Duration;

const CLOSE_PATIENCE: Duration = Duration::from_secs(1);

/// Makes a call that may never return, on a thread that is abandoned once `patience` has passed.
pub(super) fn at_most<T: Send + 'static>(
    patience: Duration,
    call: impl FnOnce() -> T + Send + 'static,
) -> Option<T> {
    let (sender, answer) = mpsc::sync_channel(1);
    std::thread::Builder::new()
        .name("bounded call".to_owned())
        .spawn(move || drop(sender.send(call())))
        .ok()?;
    answer.recv_timeout(patience).ok()
}

/// A client whose closing is waited for only so long. It goes on by itself, for as long as a broker hangs.
pub(super) struct Abandonable<T: Send + 'static>(Option<T>);

impl<T: Send> Abandonable<T> {
    pub(super) fn new(client: T) -> Self {
        Self(Some(client))
    }
}

impl<T: Send> Deref for Abandonable<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0.as_ref().expect("only dropping takes it")
    }
}

impl<T: Send> DerefMut for Abandonable<T> {
    fn deref_mut(&mut self) -> &mut T {
        self.0.as_mut().expect("only dropping takes it")
    }
}

impl<T: Send> Drop for Abandonable<T> {
    fn drop(&mut self) {
        let client = self.0.take();
        at_most(CLOSE_PATIENCE, move || drop(client));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_call_that_hangs_is_given_up() {
        let (_never_used, silence) = mpsc::channel::<()>();
        assert_eq!(at_most(Duration::from_millis(10), move || silence.recv().is_ok()), None);
        assert_eq!(at_most(Duration::from_secs(600), || 7), Some(7));
    }
}

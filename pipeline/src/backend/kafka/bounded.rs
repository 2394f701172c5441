//! Limits on the calls for which librdkafka has none.

use std::ops::{Deref, DerefMut};
use std::sync::mpsc;
use std::time::Duration;

const CLOSE_PATIENCE: Duration = Duration::from_secs(1);

/// Makes a call that may never return, on a thread that can be abandoned. Its answer comes on the channel.
pub(super) fn apart<T: Send + 'static>(call: impl FnOnce() -> T + Send + 'static) -> mpsc::Receiver<T> {
    let (sender, answer) = mpsc::sync_channel(1);
    let _no_answer_without_a_thread =
        std::thread::Builder::new().name("bounded call".to_owned()).spawn(move || drop(sender.send(call())));
    answer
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
        let _left_to_itself = apart(move || drop(client)).recv_timeout(CLOSE_PATIENCE);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_client_that_hangs_in_closing_is_left_to_finish_by_itself() {
        struct Client(mpsc::Receiver<()>, mpsc::Sender<()>);
        impl Drop for Client {
            fn drop(&mut self) {
                self.0.recv().map(|()| self.1.send(())).unwrap().unwrap();
            }
        }
        let ((broker, answer), (closed, has_closed)) = (mpsc::channel(), mpsc::channel());
        drop(Abandonable::new(Client(answer, closed)));
        broker.send(()).unwrap();
        assert_eq!(has_closed.recv(), Ok(()));
    }
}

//! Two steps of a file run on a thread each, with batches of records between them.

use std::io;
use std::sync::mpsc::{channel, sync_channel};

use super::shards::Allowance;

/// Enough for either thread to work on while the other waits for a core.
const BATCHES_ON_THEIR_WAY: usize = 8;

/// Takes a batch, and leaves the vector empty.
pub(super) type Give<'a, T> = &'a mut dyn FnMut(&mut Vec<T>) -> io::Result<()>;

/// Runs `make` on another thread if the allowance has one, and shows its batches to `take` on this one.
pub(super) fn relay<T: Send, Made: Send, E: From<io::Error>>(
    allowance: Allowance,
    make: impl FnOnce(Give<'_, T>) -> io::Result<Made> + Send,
    mut take: impl FnMut(&mut Vec<T>) -> Result<(), E>,
) -> Result<Made, E> {
    let stopped = || io::Error::from(io::ErrorKind::BrokenPipe);
    if allowance.threads == 1 {
        let mut taken = Ok(());
        let made = make(&mut |batch| {
            taken = take(batch);
            batch.clear();
            if taken.is_ok() { Ok(()) } else { Err(stopped()) }
        });
        return taken.and_then(|()| Ok(made?));
    }
    std::thread::scope(|scope| {
        let ((sender, batches), (recycler, used)) = (sync_channel(BATCHES_ON_THEIR_WAY), channel::<Vec<T>>());
        let maker = scope.spawn(move || {
            make(&mut |batch| {
                let mut next = used.try_recv().unwrap_or_default();
                next.clear();
                sender.send(std::mem::replace(batch, next)).map_err(|_| stopped())
            })
        });
        let taken = batches
            .into_iter()
            .try_for_each(|mut batch| take(&mut batch).map(|()| drop(recycler.send(batch))));
        let made = maker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        taken.and_then(|()| Ok(made?))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn batches_keep_their_order_and_either_side_stops_both_with_its_own_error() {
        for threads in [1, 2] {
            let run = |maker_fails_at: u32, taker_fails_at: u32| {
                let mut seen = Vec::new();
                let check = |is_failing, kind| if is_failing { Err(io::Error::from(kind)) } else { Ok(()) };
                let make = |give: Give<'_, u32>| {
                    let mut batch = Vec::new();
                    (0..100).try_for_each(|number| {
                        check(number == maker_fails_at, io::ErrorKind::TimedOut)?;
                        batch.push(number);
                        give(&mut batch)
                    })
                };
                let ended = relay(Allowance { threads, deadline: None }, make, |batch| {
                    seen.extend_from_slice(batch);
                    check(batch[0] == taker_fails_at, io::ErrorKind::StorageFull)
                });
                assert!(seen.iter().copied().eq(0..seen.len() as u32));
                (seen.len(), ended.map_err(|cause: io::Error| cause.kind()))
            };
            assert_eq!(run(100, 100), (100, Ok(())));
            assert_eq!(run(50, 100), (50, Err(io::ErrorKind::TimedOut)));
            assert_eq!(run(100, 4), (5, Err(io::ErrorKind::StorageFull)));
        }
    }
}
